"""Why a row has no result, or one to treat with care."""

from enum import IntEnum


class Status(IntEnum):
    meaning: str

    def __new__(cls, code: int, meaning: str = "") -> "Status":
        status = int.__new__(cls, code)
        status._value_, status.meaning = code, meaning
        return status

    OK = 0, "The method ran and found nothing amiss."
    NO_CASES = 1, "The input has no case counts for this region in this period."
    TOO_FEW_CASES = 2, "The window has too few cases to learn from."
    TOO_FEW_DAYS = 3, "The window has too few usable days for this method."
    STALE = 4, "The region stopped reporting before this date; any value covers only the days up to its last report."
    NO_POPULATION = 5, "The method needs the region's population; give it with --population."
    NO_GROUP = 6, "The method compares the regions of a group, and this region is in none."
    TOO_FEW_REGIONS = 7, "The method compares the regions of a group, and fewer than three have usable counts."
    NO_DEATHS = 8, "The window has no deaths to work from."
    TOO_FEW_DEATHS = 9, "The window has so few deaths that chance dominates the estimate."
    NO_TESTS = 10, "Counts of tests are missing for much of the window."
    NO_IFR = 11, "No infection fatality ratio applies; give one with --set deaths.ifr=VALUE."
    NO_CALIBRATION = 12, "The COVID-19 constants do not apply to these counts; give an IFR or surveys."
    BEYOND_CALIBRATION = 13, "Extrapolated: the window ends outside the surveys' period, or has sparser reports."
    NOT_IDENTIFIED = 14, "The counts do not determine an answer that makes sense under this method."
    NOT_CONVERGED = 15, "The fit did not settle."
    POOR_FIT = 16, "One wave does not describe the window; try --set tanh_sir.waves=true."
    BEFORE_PEAK = 17, "The window ends before the fitted peak, so the wave's size is an extrapolation."
    EXCEEDS_POPULATION = 18, "The estimate is larger than the population."
    PRIOR_DOMINATED = 19, "There are so few cases that Rt reflects the prior more than the counts."

    @property
    def label(self) -> str:
        return self.name.lower()
