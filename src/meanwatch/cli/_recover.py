"""`meanwatch recover`."""

from meanwatch._words import counted
from meanwatch.cli._series_choice import State
from meanwatch.reporting import say


def recover(state: State) -> None:
    """Replace a damaged state, and keep its open incidents."""
    from meanwatch.watching import recover_state

    kept, incidents, pages_known = recover_state(state)
    say(f"The damaged file is kept as {kept}. It showed {counted(incidents, 'open incident')}.")
    if incidents and not pages_known:
        say("The keys of their pages are lost, so close those by hand. Alertmanager needs no keys.")
    say("The next run rebuilds the state from its source, and closes the incidents that have ended.")
