"""The constants of the schedule. They stand beside the table, since a problem's row may change them."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class ScheduleParameters:
    """How `auto` shares out its time.

    A *share* is a part of the time that is left at that moment. A *weight* is relative to a prover's, which is about 1.
    """

    # The start of a run.
    tiny_customers: int = 9
    """Up to this many customers, a prover that solves tiny instances has all the time, before any search."""
    first_search_share: float | None = None
    """The share of the first search, which then runs on all workers. With None, it is as brief as can be."""
    setup_seconds_per_pair: float = 1e-6
    """With less time left for each pair of nodes, a bound could hardly be set up, and only the search runs."""

    # The opening turns.
    first_bound_share: float = 0.2
    """The most that each prover has for its first bound."""
    search_share_before_groups: float = 0.45
    """The most that a search has if groups will be cut from its plan."""
    opening_search_charge: float = 0.15
    """Without groups, only this part of the search's opening turn counts as time that it has had. So the next search
    comes early, since a proof may be waiting for a better plan."""

    # The early turns, which come before the search's opening turn.
    early_seconds: float = 9.0
    """They end at this time of the run. A run with less than twice as much left has none."""
    wide_gap: float = 0.06
    """They end as soon as the gap is below this."""
    early_opening_seconds: float = 1.8
    rough_gap: float = 0.33
    """From that time of the run, and below this gap, they interrupt the provers' opening turns. So a poor plan does not
    wait for a fine bound."""
    early_search_seconds: float = 1.5
    early_search_weight: float = 0.6

    # The steps.
    search_weight: float = 0.25
    """The base weight of the search. With 0, it runs only once no other step has anything to do."""
    no_plan_factor: float = 8.0
    """The factor on the search's base weight while the run has no plan."""
    search_share: float = 0.2
    """The most that one search has. Annealing cannot be cut into slices."""
    first_search_seconds: float = 3.0
    search_to_elapsed: float = 0.6
    """Without groups, a search has at most this part of the time so far, or `first_search_seconds` if that is more. So
    an easy proof comes as soon under a long time limit as under a short one."""
    search_growth: int = 3
    """Each search has this many times the iterations of the one before."""
    groups_weight: float = 1.0
    """The base weight of solving groups, on instances that are large enough for it."""
    plan_gain_weight: float = 3.0
    """How much more a better plan counts than a better bound that narrows the gap as much."""

    # The other workers.
    helping_ratio: float = 3.0
    """After a search or a group, each helps with the proof for this many times as long, if that has work for it."""
    helping_gap: float = 0.015
    """On an instance that is large enough for groups, they help only once the gap is below this."""

    # For `gap`, whose user has a plan and wants the bound.
    gap_planning_factor: float = 0.3
    """The factor on the shares and weights of the search and the groups. `first_bound_share` is divided by it."""
    gap_prover_share: float = 1.0
    """The most that any prover has in all."""

    # The progress bonus, a factor on the base weight.
    bonus_slope: float = 4.0
    """What the bonus gains over 1 if a step narrows the gap at the rate of a factor of e in one horizon."""
    max_bonus: float = 6.0
    progress_decay: float = 0.7
    """The part of a step's recent gain, and of the time that it took, that is remembered after its next slice."""

    # The slices.
    max_horizon: float = 400.0
    """The horizon is the time that is left when the schedule is made, but at most this many seconds."""
    slices_per_horizon: int = 40
    """The longest slice is the horizon divided by this."""
    slice_growth: float = 0.25
    """A slice is at most this part of the time that all steps have had, so that early slices are short."""
    min_slice_seconds: float = 0.05
    prover_steps_per_slice: int = 20
    """With `iterations`, a prover's slice is this many of its steps, whatever the clock says."""
