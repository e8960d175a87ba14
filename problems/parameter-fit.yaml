# The samples are synthetic: the exact solution for absorption = 0.8 and elimination = 0.2, plus random errors that
# were made orthogonal to the model's sensitivities and scaled to a sum of squares of 0.04. By construction, then,
# the best fit has those two rates and the objective 0.04.
name: parameter-fit
description: Find the rates at which a drug passes from the gut to the blood and out of it, from ten samples.
constants:
  dose: 10
parameters:
  absorption: {min: 0, guess: 1.5, unit: 1/h}
  elimination: {min: 0, guess: 0.5, unit: 1/h}
data:
  lab: {file: parameter-fit.csv, time: hours}
time: {final: 10}
states:
  gut: {initial: dose, unit: mg}
  blood: {initial: 0, unit: mg}
dynamics:
  gut: -absorption * gut
  blood: absorption * gut - elimination * blood
minimize: lab.sum((gut - lab.gut)^2 + (blood - lab.blood)^2)
