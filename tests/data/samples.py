"""Small files that several tests read."""

HEADER = "time,flux,flux_err\n"
GOOD = HEADER + "".join(f"{day},{1000 + day % 3},2\n" for day in range(1, 13))
MAGS = "time,mag,mag_err\n1,12.0,0.01\n2,14.5,0.01\n3,9.5,0.02\n"
BANDS = "time,mag,band\n1,12.0,r\n2,12.5,R\n3,12.1,r\n4,13.0,g\n"


def said(messages, words):
    return any(words in message for message in messages)
