"""Random graphs, written in the ways that people and programs write them."""

import unicodedata
from itertools import combinations

TOWNS = ["Zürich", "Århus", "Köln", "Málaga", "Nîmes", "Łódź"]
TAGS = ["#sun", "rain", "#wind", "snow", "fog", "%hail"]
PLACES = ["North Gate", "Old Mill", "Bonn, Rhein", "O'Hare", "A;B", 'The "Hub"']
NAMINGS = [
    lambda k: str(k),
    lambda k: str(100 + 7 * k),
    lambda k: f"v{k}",
    lambda k: f"node{k + 1}",
    lambda k: f"Bus {k}",
    lambda k: "abcdefghklmn"[k],
    lambda k: f"({k // 3}, {k % 3})",
    lambda k: TOWNS[k % 6] + "s" * (k // 6),
    lambda k: TAGS[k % 6] + "s" * (k // 6),
    lambda k: PLACES[k % 6] + "s" * (k // 6),
]
HEADERS = [
    ("source", "target", "weight"),
    ("From", "To", "w"),
    ("u", "v", "w"),
    ("i", "j", "cost"),
    ("id_1", "id_2", "value"),
    ("von", "nach", "Gewicht"),
    ("début", "fin", "longueur"),
    ("起点", "终点", "长度"),
    ("first end", "second end", "line length"),
]
TITLES = ["Network", "Ring of five", "Lines, as of May", "Exported on 2024-05-01; do not edit"]
ENCODINGS = ["utf-8", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]


def random_file(random):
    """The bytes, the edges by their names, and the dialect that they are in."""

    def pick(choices):
        return choices[random.integers(len(choices))]

    naming, pairs = pick(NAMINGS), list(combinations(range(random.integers(3, 13)), 2))
    pairs = [random.permutation(pairs[k]) for k in random.permutation(len(pairs))]
    pairs = pairs[: random.integers(3, min(len(pairs), 20) + 1)]
    width, digits = pick([2, 3, 3]), pick([0, 1, 2, 3, 6])
    weights = (random.uniform(1, 30, len(pairs)) * pick([1, 1, -1])).round(digits)
    delimiter, decimal, quoting = pick(",,;\t |"), pick("..,"), pick(["least", "least", "all"])
    numeral = pick([lambda w: f"{w:.{digits}f}", lambda w: f"{w:.10g}"])

    def line(cells):
        def cell(text):
            is_quoted = quoting == "all" or delimiter in text or '"' in text
            return '"' + text.replace('"', '""') + '"' if is_quoted else text

        return (delimiter + padding).join(map(cell, cells))

    def spelled(k):
        return unicodedata.normalize(pick(["NFC", "NFC", "NFD"]), naming(k))

    padding, header = pick(["", "", " "]), pick([None, pick(HEADERS)])
    lines = [line(header[:width])] if header else []
    for (a, b), weight in zip(pairs, weights, strict=True):
        lines.append(line([spelled(a), spelled(b), numeral(weight).replace(".", decimal)][:width]))
    if random.random() < 0.3:
        title = pick(TITLES)
        title = title if delimiter == " " else line([title, *[""] * (width - 1)])
        lines = [title, *[""] * random.integers(2), *lines]
    if random.random() < 0.2:
        lines.insert(random.integers(len(lines)), "# a remark, of no weight")
    text, encoding = pick(["\n", "\r\n"]).join(lines) + pick(["", "\n"]), pick(ENCODINGS)
    if encoding == "cp1252":
        text = unicodedata.normalize("NFC", text)
        encoding = "cp1252" if text.encode("cp1252", "ignore").decode("cp1252") == text else "utf-8"
    edges = {
        frozenset(map(naming, pair)): weight if width == 3 else 1.0
        for pair, weight in zip(pairs, weights, strict=True)
    }
    dialect = {"layout": "edges", "delimiter": delimiter, "decimal": decimal}
    dialect |= {"header": bool(header), "encoding": encoding}
    return text.encode(encoding), edges, dialect


def edges_of(graph):
    names = [unicodedata.normalize("NFC", str(name)) for name in graph.names]
    ends = zip(graph.i, graph.j, graph.weights.tolist(), strict=True)
    return {frozenset((names[i], names[j])): weight for i, j, weight in ends}
