"""What the four tables of every slave in the checks hold at the start."""

SIZE = 2048
COILS = [int(address % 3 == 0) for address in range(SIZE)]
DISCRETE = [int(address % 5 == 0) for address in range(SIZE)]
INPUT = [1000 + address for address in range(SIZE)]
HOLDING = [40000 + address for address in range(SIZE)]
