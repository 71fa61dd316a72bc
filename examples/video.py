"""Split a video of any length into its background and what moves, and write each as a video.

Usage: python examples/video.py [clip] [--background background.mp4] [--motion motion.mp4]

It needs the `[video]` extra, and reads whatever FFmpeg does. Without a clip it makes its own, for
which it needs scikit-image.
"""

import argparse
import contextlib
import itertools
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from pathlib import Path

import av
import numpy as np
from numpy.typing import NDArray
from tqdm import tqdm

import lrcore

Frame = NDArray[np.uint8]  # Height x width x 3.
USUAL_RATE = Fraction(25)


def make_clip(count: int) -> Iterator[Frame]:
    """A photograph under changing light, with sensor noise, crossed by three balls."""
    import skimage.data

    random = np.random.default_rng(0)
    scene = skimage.data.coffee()[::3, ::3]
    y, x = np.indices(scene.shape[:2])
    for phase in np.linspace(0, 1, count):
        lamp = 0.8 + 0.2 * np.sin(7 * phase) * x / x.max()
        frame = scene * lamp[..., None]
        for k, colour in enumerate([(40, 90, 230), (250, 240, 60), (30, 170, 80)]):
            across = ((k + 1) * phase + k / 3) % 1 * x.max()
            down = (0.25 + 0.25 * k + 0.1 * np.sin(9 * phase + k)) * y.max()
            frame[np.hypot(x - across, y - down) < 10] = colour
        yield (frame + random.normal(0, 1.5, frame.shape)).round().clip(0, 255).astype(np.uint8)


@contextlib.contextmanager
def writing(
    path: Path, rate: Fraction, height: int, width: int
) -> Iterator[Callable[[Frame], None]]:
    """Gives a function that appends a frame."""
    with av.open(str(path), "w") as file:
        stream = file.add_stream("libx264", rate, options={"preset": "veryfast"})
        stream.height, stream.width = height, width
        # Most players want colour at half the resolution, which needs even sides.
        stream.pix_fmt = "yuv444p" if height % 2 or width % 2 else "yuv420p"
        try:
            yield lambda frame: file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "rgb24")))
        finally:  # After Ctrl-C too, the file is then whole.
            file.mux(stream.encode())


def split(frames: Iterable[Frame], count: int, rate: Fraction, still: Path, moving: Path) -> None:
    """A count of zero is unknown."""
    rest, background, done, shares = iter(frames), lrcore.Background(), 0, 0.0
    if (first := next(rest, None)) is None:
        raise SystemExit("the clip has no frames")
    with (
        writing(still, rate, *first.shape[:2]) as write_still,
        writing(moving, rate, *first.shape[:2]) as write_moving,
        tqdm(total=count or None, unit="frame") as progress,
    ):
        for frame in itertools.chain([first], rest):
            mask = background.apply(frame)
            write_still(np.nan_to_num(background.image).round().clip(0, 255).astype(np.uint8))
            write_moving(frame * mask[..., None])
            done, shares = done + 1, shares + mask.mean()
            progress.update()
    print(f"wrote {still} and {moving}: in {done} frames, {shares / done:.1%} of the pixels moved")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("clip", nargs="?", type=Path)
    parser.add_argument("--background", type=Path, default=Path("background.mp4"))
    parser.add_argument("--motion", type=Path, default=Path("motion.mp4"))
    options = parser.parse_args(arguments)
    outputs = options.background, options.motion
    paths = [path.resolve() for path in (options.clip, *outputs) if path]
    if len(set(paths)) < len(paths):
        parser.error("the clip, --background and --motion must be different files")
    if options.clip is None:
        split(make_clip(80), 80, USUAL_RATE, *outputs)
        return
    with av.open(str(options.clip)) as file:
        if not file.streams.video:
            parser.error(f"{options.clip} holds no video")
        stream = file.streams.video[0]
        frames = (np.asarray(f.to_ndarray(format="rgb24"), np.uint8) for f in file.decode(stream))
        rate = (stream.average_rate or USUAL_RATE).limit_denominator(1001)
        split(frames, stream.frames, rate, *outputs)


if __name__ == "__main__":
    main()
