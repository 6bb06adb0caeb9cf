def run() -> int:
    matches = 0
    for _ in range(600000):
        word = ""
        for _ in range(4):
            word = word + "ab"
        if word == "abababab":
            matches += 1
    return matches


print(run())
