from mixanneal.kernel.methods.walk import Walk

SCHEDULES: tuple[str, ...]

class Chaos(Walk): ...
