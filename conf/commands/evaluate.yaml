defaults:
  - shared/reading
  - _self_

model: null               # a name or a checkpoint's path, or several to compare: 'model=[sleepnet,accel]';
                          # null is the model that `sleepnet predict` would choose
labels: stage             # the hypnograms' column of stages
stage_codes: null         # what numbers mean: aasm (4 is REM), rk (5 is REM), or '{0:wake,1:sleep}'
by: null                  # the manifest's columns to split by, as 'by=[sex]'; null is all that make 2 to 12 groups
cuts: null                # where to split numbers, as 'cuts={age:[40,60]}'; null is into thirds
onset_min: null           # 15 counts sleep and wake as Katori does: from the first unbroken sleep of over 15 minutes
                          # to the last sleep; null counts all the scored time, as Yuan does
bootstrap: 2000           # resamples of people behind each interval
seed: 0                   # for those resamples, and for scrambling activity
simulated: false          # mark the results as simulated

# As in `sleepnet predict`
timezone: null
device_timezone: null
bed_model: null
non_wear: auto
join_rests: auto
preprocessing: sleepnet
calibrate: true
device: auto
precision: auto
