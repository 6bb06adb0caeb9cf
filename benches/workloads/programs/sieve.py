def primes(size: int) -> int:
    is_open = [False] * size
    count = 0
    for i in range(size):
        is_open[i] = True
    for n in range(2, size):
        if is_open[n]:
            count += 1
            for m in range(n * n, size, n):
                is_open[m] = False
    return count


print(sum(primes(200000) for _ in range(10)))
