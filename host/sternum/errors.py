"""The one exception that Sternum raises on purpose."""


class SternumError(ValueError):
    """A file, signal or device cannot be used. The message is one line that names the cause and the remedy.

    Messages and notes name an argument as Python does, in backticks: `fs=`, or with a value, `kind='ecg'`. The
    commands show those as their flags, with `views.text.with_flags`.
    """
