defaults:
  - shared/batch
  - shared/reading
  - _self_

model: null               # sleepnet, accel, forest, vanhees, hmm, cole_kripke, sadeh, or a checkpoint's path;
                          # null is sleepnet for raw data, vanhees for arm angles, cole_kripke for ActiGraph counts,
                          # and else hmm
timezone: null            # where it was worn, such as Europe/London; null keeps the file's own clock
device_timezone: null     # where its clock was set, if that was elsewhere
join: null                # several files as one recording: name (p01_part1 with p01_part2) or folder (all in each)
diary: null               # a table of bed times, or an edited nights.csv, which overrides the detector
wear: null                # a table of each id's first and last time of wear
join_rests: auto          # auto keeps a night whole across a waking of two hours; yuan joins rests within 60 minutes
bed_model: null           # a trained detector of time in bed, in place of the rule
non_wear: auto            # auto weighs all the evidence; or a published rule: yuan, vanhees or choi; or none
preprocessing: sleepnet   # actipy prepares raw signal as Yuan et al. did; it needs the extra sleepnet[actipy]
calibrate: true           # against gravity
device: auto              # cpu, cuda, cuda:N or mps
precision: auto           # 16-bit numbers in a network where they are faster; or float32
model_server: auto        # one process per device runs the network for all workers; auto is on GPUs

# Inclusion (flags only: every figure is written either way)
min_wear_h: 22.0          # for a valid day
max_sleep_h: 14.0         # a night with more sleep is not valid
min_nights: 3
need_weekend: true        # both a weekday and a weekend night

# Output
report: auto              # true or false; auto writes a page per recording for up to ten
epochs_csv: false         # also write the epochs as CSV
simulated: false          # mark the results as simulated
