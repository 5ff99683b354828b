"""Removing noise from audio, given only a prior of clean speech.

This runs PMC's model of speech plus noise the other way. It belongs with VTS feature compensation
(Moreno, Raj and Stern 1996) and joint adaptation to noise and channel (Li, Seltzer and Gong 2012),
but ends in a gain for each band and frame, and so in audio.

`remover` runs the stages in order: `analysis`, `environment`, `estimate`, `refiner`, `guard` and
`synthesis`. The second and third rest on `noisy_speech`. `training` makes a `prior`.
"""
