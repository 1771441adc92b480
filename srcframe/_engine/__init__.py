"""The EM engine. It works on standardised values and on a clock that runs from 0 to 1."""
