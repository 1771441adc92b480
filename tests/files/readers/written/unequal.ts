@problemName unequal
@timestamps false
@missing True
@univariate false
@dimension 2
@equalLength false
@classLabel true Walk run
@data
0.25,6.25,12.25,18.25:3.25,9.25,15.25,NaN:Walk
1.25,7.25,13.25:4.25,10.25,16.25:run
