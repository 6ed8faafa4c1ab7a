"""The random part of the model: white noise plus damped oscillators that noise drives, on any times."""
