"""Figures as Markdown tables."""

from collections.abc import Iterable


def show(header: Iterable[str], rows: Iterable[Iterable[str]]) -> None:
    names = list(header)
    print(f"\n| {' | '.join(names)} |\n|{' --- |' * len(names)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def cell(availability: float, rmse: float, coverage: float) -> str:
    return f"{rmse:#.3g} m, {100 * availability:.1f} %, {100 * coverage:.0f} %"
