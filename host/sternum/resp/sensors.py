"""What a breathing sensor is called, as regular expressions. Light enough for the command line to import."""

AIRFLOW = "(?<![a-z])(air)?flow(?![a-z])|pneumotach|can+ula|nasal.?pres"
THERMISTOR = "thermist|thermoc|(nasal|oral).?therm"
CHEST = "thora|(?<![a-z])thor(?![a-z])|abdo|(?<![a-z])abd(?![a-z])|chest"  # places of a belt, and of electrodes too
