"""Draws a run's replay from above, one picture for any time."""

from bisect import bisect
from math import floor, log10
from typing import Any, NamedTuple

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from intersection_manager.compiled import Floats

_FINE = 2  # pictures are drawn so many times as large, and then reduced, to smooth their edges
_UNIT = 0.05  # m, of a stored position
_LIGHTS = {"r": "#d11a2a", "y": "#f0b400", "g": "#7fd0a0", "G": "#009e52"}
_SLOW, _FAST = {False: (10, 50, 90), True: (95, 25, 80)}, {False: (30, 160, 245), True: (215, 95, 185)}  # by humans
_INK, _BAR = "#1c2024", 30  # the pixels of the caption's height


class View(NamedTuple):
    x: float
    y: float
    metres: float  # across
    pixels: int


class _Track(NamedTuple):
    """`poses` holds x, y and the heading in radians, in each frame from `first` on."""

    human: bool
    length: float
    width: float
    first: int
    poses: Floats


def busiest(playback: dict[str, Any]) -> tuple[float, float]:
    """Return the middle of the junction that the busiest road leads to."""
    line = max(playback["lines"], key=lambda each: len(each[2]), default=None)
    place = np.array(line[1] if line else playback["lanes"][0][2][0])
    outlines = [np.array(each) for each in playback["junctions"]] or [place[None]]
    x, y = min(outlines, key=lambda outline: np.hypot(*(outline - place).T).min()).mean(axis=0)
    return float(x), float(y)


class Scenery:
    def __init__(self, playback: dict[str, Any], view: View, caption: str) -> None:
        self._playback, self._view, self._caption = playback, view, caption
        self._scale, humans = _FINE * view.pixels / view.metres, set(playback.get("humans", ()))
        self._tracks = [
            _Track(name in humans, length, width, first, np.cumsum(steps, axis=1).T * (_UNIT, _UNIT, np.pi / 180))
            for name, length, width, first, steps in playback["tracks"]
        ]
        self._font, self._roads = ImageFont.load_default(14), self._draw_roads()

    def picture(self, time: float) -> Image.Image:
        image, playback = self._roads.copy(), self._playback
        pen, frame = ImageDraw.Draw(image), (time - playback["times"][0]) / playback["interval"]
        lit = [
            (k, changes[at - 1][1]) for k, changes in playback.get("lights", ()) if (at := bisect(changes, [time, "~"]))
        ]
        for shape, letter in sorted(lit, key=lambda each: list(_LIGHTS).index(each[1])):
            pen.line(self._pixels(shape), _LIGHTS[letter], max(round(0.6 * self._scale), 1))
        for track in self._tracks:
            if 0 <= frame - track.first <= len(track.poses) - 1:
                self._draw_body(pen, track, frame - track.first)
        image, size = image.reduce(_FINE), self._view.pixels
        pen = ImageDraw.Draw(image)
        pen.rectangle((0, 0, size, _BAR), "white")
        pen.rectangle((0, _BAR, size - 1, size - 1), outline="#b8bdc3")
        pen.text((6, _BAR / 2), self._caption, _INK, self._font, "lm")
        pen.text((size - 8, size - 10), f"{time:.0f} s", _INK, self._font, "rs")
        quarter = self._view.metres / 4
        metres = next(way for k in (5, 2, 1) if (way := k * 10.0 ** floor(log10(quarter))) <= quarter)
        pen.line((10, size - 12, 10 + metres * self._scale / _FINE, size - 12), _INK, 3)
        pen.text((10, size - 18), f"{metres:g} m", _INK, self._font, "ls")
        return image

    def _draw_body(self, pen: ImageDraw.ImageDraw, track: _Track, frame: float) -> None:
        old, new = track.poses[int(frame)], track.poses[min(int(frame) + 1, len(track.poses) - 1)]
        move, share = complex(*(new - old)[:2]), frame % 1
        turn, front = (new[2] - old[2] + np.pi) % (2 * np.pi) - np.pi, complex(*old[:2]) + share * move
        body = np.array([0.5j, -0.5j, -0.5j, 0.5j]) * track.width - np.array([0, 0, 1, 1]) * track.length
        corners, pace = (
            front + body * 1j * np.exp(-1j * (old[2] + share * turn)),
            abs(move) / self._playback["interval"],
        )
        slow, fast = np.array(_SLOW[track.human]), np.array(_FAST[track.human])
        colour = tuple((slow + (fast - slow) * round(min(pace, 14)) / 14).astype(int).tolist())
        pen.polygon(self._pixels(np.column_stack([corners.real, corners.imag])), colour)

    def _draw_roads(self) -> Image.Image:
        image = Image.new("RGB", (_FINE * self._view.pixels,) * 2, "white")
        pen = ImageDraw.Draw(image)
        for shape in (each for each in self._playback["junctions"] if len(each) > 2):
            pen.polygon(self._pixels(shape), "#dfe2e5")
        for width, footway, shape in self._playback["lanes"]:
            wide = max(round((width - 0.15) * self._scale), 1)
            pen.line(self._pixels(shape), "#e6efe0" if footway else "#d5d8dc", wide, "curve")
        return image

    def _pixels(self, points: Any) -> list[float]:
        x, y, _, size = self._view
        return list(((np.asarray(points) - (x, y)) * (self._scale, -self._scale) + _FINE * size / 2).ravel().tolist())
