"""Packets between walls, from one event to the next, with no time step and no map.

Under uniform gravity all fall alike, so only the walls see it. Rods with a < 0 are real ones that
collide. Otherwise packets that meet stick together, until some subset has been delayed enough."""
from itertools import combinations

import numpy as np


class Cluster:
    def __init__(self, x, labels, theta, offsets):
        self.x, self.labels = x, np.array(labels)
        self.theta, self.offsets = np.array(theta, float), np.array(offsets, float)
        self.speed = self.theta.mean()

    def fly(self, time, gravity):
        self.x += time * (self.speed - gravity * time / 2)
        self.offsets += time * (self.theta - self.speed)
        self.theta -= gravity * time
        self.speed -= gravity * time

    def next_split(self, shift):
        """When a subset leaves to the right, and which."""
        count, best = len(self.theta), (np.inf, None)
        half = shift(self.theta[:, None] - self.theta) / 2
        for size in range(1, count):
            for members in combinations(range(count), size):
                inside = np.isin(np.arange(count), members)
                rate = np.sum(self.theta[inside] - self.speed)
                slack = half[inside][:, ~inside].sum() - self.offsets[inside].sum()
                if rate > 1e-12 and slack / rate < best[0]:
                    best = slack / rate, inside
        return best


def join(left, right, shift):
    half = shift(left.theta[:, None] - right.theta) / 2
    return Cluster(left.x, np.r_[left.labels, right.labels], np.r_[left.theta, right.theta],
                   np.r_[left.offsets - half.sum(axis=1), right.offsets + half.sum(axis=0)])


def split(whole, leaves, shift):
    half = shift(whole.theta[~leaves, None] - whole.theta[leaves]) / 2
    return [Cluster(whole.x, whole.labels[part], whole.theta[part], whole.offsets[part] + change)
            for part, change in ((~leaves, half.sum(axis=1)), (leaves, -half.sum(axis=0)))]


def time_to_fall(height, speed, gravity):
    """Until height + speed t - gravity t^2 / 2 falls to 0."""
    square = speed**2 + 2 * gravity * max(height, 0) if np.isfinite(height) else -1
    if square < 0 or (speed >= 0 and gravity <= 0):
        return np.inf
    return (speed + square**0.5) / gravity if speed >= 0 else 2 * height / (square**0.5 - speed)


class Box:
    """Lone packets at increasing x. `shift` takes arrays of differences of rapidities."""

    def __init__(self, x, theta, walls, shift, gravity=0):
        self.clusters = [Cluster(place, [k], [theta[k]], [0]) for k, place in enumerate(x)]
        self.walls, self.shift, self.gravity = walls, shift, gravity
        self.t, self.reflections, self.mirrored_together = 0, 0, 0

    def collide(self, k):
        left, right = self.clusters[k:k + 2]
        if self.shift(np.zeros(1))[0] > 0:
            self.clusters[k:k + 2] = [join(left, right, self.shift)]
        else:
            left.x, right.x = right.x, left.x
            self.clusters[k:k + 2] = right, left

    def part(self, k, leaves):
        self.clusters[k:k + 1] = split(self.clusters[k], leaves, self.shift)

    def mirror(self, k):
        old = self.clusters[k]
        self.clusters[k] = Cluster(old.x, old.labels, -old.theta, -old.offsets)
        self.reflections += 1
        self.mirrored_together += len(old.labels) > 1

    def events(self):
        first, last = self.clusters[0], self.clusters[-1]
        yield time_to_fall(first.x - self.walls[0], first.speed, self.gravity), self.mirror, 0
        yield time_to_fall(self.walls[1] - last.x, -last.speed, -self.gravity), self.mirror, -1
        length = max(-self.shift(np.zeros(1))[0], 0)
        for k, (left, right) in enumerate(zip(self.clusters, self.clusters[1:])):
            if left.speed > right.speed:
                yield (right.x - left.x - length) / (left.speed - right.speed), self.collide, k
        for k, cluster in enumerate(self.clusters):
            if len(cluster.labels) > 1:
                wait, leaves = cluster.next_split(self.shift)
                yield wait, self.part, k, leaves

    def run_until(self, end):
        """x and theta then, by label."""
        while self.t < end:
            wait, action, *arguments = min(self.events(), key=lambda event: event[0])
            for cluster in self.clusters:
                cluster.fly(min(wait, end - self.t), self.gravity)
            self.t = min(self.t + wait, end)
            if self.t < end:
                action(*arguments)
        order = np.argsort(np.concatenate([c.labels for c in self.clusters]))
        return (np.concatenate([c.x + 0 * c.theta for c in self.clusters])[order],
                np.concatenate([c.theta for c in self.clusters])[order])
