"""What the simulator raises."""


class KernelFault(RuntimeError):
    """A kernel did something that is undefined or fatal on a GPU. Raised when its stream is waited for."""


class LaunchError(RuntimeError):
    """A launch does not suit the kernel or the device. Raised at once."""
