"""Removing noise from audio, given only a prior of clean speech.

This inverts PMC's model of noisy speech, as do VTS feature compensation (Moreno, Raj and Stern
1996) and joint adaptation to noise and channel (Li, Seltzer and Gong 2012). Unlike them, it yields
a gain for each band and frame, which is applied to the audio.

`remover` runs the stages in order: `analysis`, `environment`, `estimate`, `refiner`, `guard` and
`synthesis`. `environment` and `estimate` use the model in `noisy_speech`. `training` fits a prior.
"""
