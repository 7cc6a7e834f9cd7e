"""The slow, obvious twin of the kernel's control chart. It shares no code with the package."""

from types import SimpleNamespace

import numpy as np

CAP, SWITCH, USUAL_SIZE, WINSORISED, PROBATION, RECURRENCES, N_SAMPLES = 500, 5, 0.8, 2, 3, 7, 63


def order_statistic(values, share):
    return sorted(values)[int(share * (len(values) - 1))]


def at(seasons, phase):
    return sum(season[phase % len(season)] for season in seasons)


class Chart:
    """Takes the package's settings, and one row at a time."""

    def __init__(self, settings):
        self.c, self.learning = settings, settings.learning
        self.rates = 2 / (3.0 ** np.arange(len(settings.usual)) + 1)
        self.level, self.scale = 0.0, 1.0
        self.n_back = 0
        self.age = self.n_missing = 2**30
        self.all_means = self.means = np.full(len(self.rates), settings.typical)
        self.seasons = [np.zeros(period) for period in self.learning.periods]
        self.streaks = [np.zeros(period) for period in self.learning.periods]
        self.remember(1.0)
        self.end_anomaly()

    def end_anomaly(self):
        self.odds, self.is_raised, self.rows = -SWITCH, False, []

    def score(self, x, center, width):
        deviation = x - center
        if self.c.least_rate:
            rate = max(center, self.c.least_rate)
            deviance = 2 * ((x * np.log(x / rate) if x > 0 else 0) - x + rate)
            deviation = np.sign(x - rate) * np.sqrt(abs(deviance))
        return deviation / width / self.c.units[int(deviation > 0)]

    def evidence(self, means):
        return self.c.weights @ np.log(1 + (means / self.c.usual) ** 4) / 4

    def step(self, x, known, spread, phase, is_muted, least_scale):
        c, patience = self.c, self.learning.patience
        if least_scale > self.scale:
            self.remember(self.scale)
            self.age, self.scale = patience, least_scale
        is_wider = self.age < 2**30 and self.scale > 4 * self.old[1]
        if not np.isnan(x) and (self.age < PROBATION * patience or is_wider):
            self.look_back(x, known, spread, phase, is_wider)
        known += at(self.seasons, phase)

        is_early = not patience or len(self.rows) < patience
        is_during = self.is_raised and is_early and self.evidence(self.means) > c.limit
        center, width = known + self.level, spread * self.scale
        own = self.score(x, center, width)
        square = c.typical if np.isnan(own) else own**2
        watched = min(square, c.typical) if own * c.side < 0 else square
        brought = np.where(self.rates == 1, watched, min(watched, CAP))
        weights = self.rates + c.persistence * (1 - (1 - self.rates) ** self.n_missing)
        self.means = (1 - weights) * self.means + weights * brought
        self.all_means = (1 - weights) * self.all_means + weights * brought
        self.n_missing = self.n_missing + 1 if np.isnan(own) else 0

        is_alarm = own**2 > c.gate and own * c.side >= 0 and not is_muted
        is_alarm = is_alarm and self.evidence(self.means) > c.limit
        found = SimpleNamespace(
            centers=center,
            widths=width,
            scores=own,
            evidence=self.evidence(self.all_means),
            levels=self.level,
            ages=self.age,
            is_alarm=is_alarm and is_early,
            is_during=is_during,
        )
        if not np.isnan(own):
            self.follow_anomaly(own, is_alarm, is_muted, (x, center, spread))
            if self.learning.adopts and not is_muted:
                if self.is_raised and len(self.rows) >= patience:
                    self.adopt()
                else:
                    self.learn(x, center, width, own, phase, is_alarm)
        return found

    def remember(self, scale):
        self.old, self.old_seasons = (self.level, scale), [own.copy() for own in self.seasons]

    def look_back(self, x, center, spread, phase, is_wider):
        gate, patience = self.c.gate, self.learning.patience
        now = self.score(x, center + at(self.seasons, phase) + self.level, spread * self.scale)
        then = self.score(
            x, center + at(self.old_seasons, phase) + self.old[0], spread * self.old[1]
        )
        self.n_back = (self.n_back + 1) * (then**2 < gate)
        if self.n_back and (now**2 > 4 * gate or (is_wider and self.n_back >= 9)):
            (self.level, self.scale), self.old = self.old, (self.level, self.scale)
            self.seasons, self.old_seasons = self.old_seasons, self.seasons
            self.n_back, self.age = 0, PROBATION * patience - patience // 2

    def follow_anomaly(self, own, is_alarm, is_muted, row):
        self.age += 1
        self.odds = min(self.odds + self.c.gain * own**2 - self.c.penalty, SWITCH)
        if is_alarm or (own * self.c.side < 0 and self.odds == SWITCH):
            self.is_raised, self.odds = True, max(self.odds, 0)
        elif self.is_raised and len(self.rows) <= 2 and own**2 <= self.c.gate:
            self.odds = -SWITCH
        self.rows.append(row)
        if self.odds <= -SWITCH or is_muted:
            if self.is_raised or is_muted:
                self.means = np.minimum(self.means, self.c.typical)
            self.end_anomaly()

    def adopt(self):
        rows = self.rows[:: -(-self.learning.patience // N_SAMPLES)][-N_SAMPLES:]
        misses = [x - center for x, center, _ in rows]
        shift = np.mean(misses) if self.c.least_rate else order_statistic(misses, 0.5)
        sizes = [abs(self.score(x, center + shift, spread)) for x, center, spread in rows]
        spread = order_statistic(sizes, USUAL_SIZE)
        self.remember(min(self.scale, max(spread, 1)))
        self.age = 0
        self.level += shift
        self.scale = max(spread, min(self.scale, 1))
        self.all_means = self.means = np.full(len(self.rates), self.c.typical)
        self.streaks = [np.zeros_like(own) for own in self.streaks]
        self.end_anomaly()

    def learn(self, x, center, width, own, phase, is_alarm):
        c, learning = self.c, self.learning
        for season, streaks in zip(self.seasons, self.streaks, strict=True):
            place, side = phase % len(season), np.sign(own) * is_alarm
            streaks[place] = side + streaks[place] * (streaks[place] * side > 0)
            if abs(streaks[place]) >= RECURRENCES + learning.patience // len(season):
                season[place] += x - center
                streaks[place], center = 0, x
        target = max(c.typical, 0.4) if c.least_rate else c.typical
        growth = learning.scale_rate * (min(own**2, 1) - target) / max(c.typical, 0.4)
        self.scale = max(self.scale * np.exp(growth), learning.least_scale)
        if self.is_raised:
            return
        bound = WINSORISED * width * min(c.units) * (max(center, 1) ** 0.5 if c.least_rate else 1)
        miss = np.clip(x - center, -bound, bound)
        self.level += miss * max(learning.level_rate, 1 / (self.age + learning.patience))
        for season, rate in zip(self.seasons, learning.season_rates, strict=True):
            season[phase % len(season)] += rate * miss
