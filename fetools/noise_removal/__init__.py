"""Removing noise from audio, given only a prior of clean speech.

This inverts PMC's model of noisy speech, as do VTS feature compensation (Moreno, Raj and Stern
1996) and joint adaptation to noise and channel (Li, Seltzer and Gong 2012). Unlike them, it yields
a gain for each band and frame, which is applied to the audio.

`remover` runs the stages in order. `analysis` gives log bands, and `recording` finds their noise
with `environment` and a first estimate of the speech with `estimate`. Both use the model in
`noisy_speech`. `network` then gives the gains, which `synthesis` applies.
`training` makes a `prior`.
"""
