"""Background, on made-up clips whose motion is known."""

import copy
import ctypes
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
import scipy.ndimage
import skimage.data

import lrcore
from c_client import check, table

STORED = Path(__file__).parents[1] / "stored"
SCENE = 20 + 0.6 * skimage.data.coffee()[60::3, 90::3]
HEIGHT, WIDTH = 70, 101
Y, X = np.indices((HEIGHT, WIDTH))
BOX = (abs(Y - 55) < 5) & (abs(X - 30) < 7)


def clip(count, light=lambda t: 1, place=lambda t: (0, 0), parked=range(0), noise=2):
    """Frames crossed by a ball, where that is, and the true backgrounds."""
    random, frames, balls, scenes = np.random.default_rng(0), [], [], []
    for t in range(count):
        down, along = np.add(place(t), 10)
        window = SCENE[int(down) :, int(along) :][: HEIGHT + 1, : WIDTH + 1]
        window = window[:-1] + down % 1 * np.diff(window, axis=0)
        scene = window[:, :-1] + along % 1 * np.diff(window, axis=1)
        ball = np.hypot(Y - 25 - 5 * np.sin(t / 5), X - 10 - 4 * t % 80) < 7
        frame = np.where((ball | BOX & (t in parked))[..., None], [20, 110, 200], scene)
        lamp = np.asarray(light(t))[..., None]
        frames.append(random.normal(frame * lamp, noise).round().clip(0, 255))
        balls.append(ball)
        scenes.append(scene * lamp)
    return np.array(frames, np.uint8), np.array(balls), np.array(scenes)


def masks_of(frames, background=None):
    background = background or lrcore.Background()
    return np.array([background.apply(frame) for frame in frames])


def f_measure(masks, truth):
    return 2 * (masks & truth).sum() / (masks.sum() + truth.sum())


def state(background):
    return background.__getstate__()["_model"]


FRAMES, BALLS, SCENES = clip(40)
SHAKES = np.random.default_rng(1).uniform(-3, 3, (80, 2))
TROUBLES = {
    "none": {},
    "no noise": {"noise": 0},
    "shaking": {"place": lambda t: SHAKES[t]},
    "shaking by whole pixels": {"place": lambda t: SHAKES[t].round()},
    "turning": {"place": lambda t: (t / 10, t / 4)},
    "dusk": {"light": lambda t: 0.985**t},
    "a sweeping lamp": {"light": lambda t: 1 + 0.3 * np.sin(t / 6) * X / WIDTH},
    "flicker and shaking": {"light": lambda t: 1 + np.sin(2 * t) / 7, "place": lambda t: SHAKES[t]},
}


@pytest.mark.parametrize("trouble", TROUBLES)
def test_it_finds_the_motion_and_the_background(trouble):
    frames, balls, scenes = clip(80, **TROUBLES[trouble])
    background = lrcore.Background()
    masks = masks_of(frames, background)
    assert masks.dtype == bool
    assert not masks[0].any()
    assert f_measure(masks[20:], balls[20:]) > 0.88
    error = (background.image - scenes[-1])[8:-8, 8:-8]
    blurs = np.any(np.array(TROUBLES[trouble].get("place", lambda t: 0)(79)) % 1)
    # Interpolation blurs, but by far less than a pixel's shift would err.
    assert np.sqrt(np.mean(error**2)) < (np.diff(scenes[-1], axis=0).std() / 2 if blurs else 1.5)


def test_the_mask_is_a_vote_among_the_pixels_that_differ():
    still = SCENE[:HEIGHT, :WIDTH].astype(np.uint8)
    differs = np.random.default_rng(0).random(X.shape) < 0.6 * (X / WIDTH) ** 3
    mask = masks_of([still] * 20 + [still + np.uint8(80) * differs[..., None]])[-1]
    votes = scipy.ndimage.convolve(np.where(differs, 3, -2), np.ones((5, 5), int), mode="constant")
    np.testing.assert_array_equal(mask, votes > 0)


@pytest.mark.parametrize(
    "change", [0.4, 1.5, 0.1, np.where(X > 50, 0.5, 1), np.where((X > 70) & (Y > 45), 1.6, 1)]
)
def test_it_is_clean_soon_after_the_lights_change(change):
    frames, balls, _ = clip(100, light=lambda t: change if t >= 65 else 1, noise=1)
    assert f_measure(masks_of(frames)[90:], balls[90:]) > 0.9


def test_a_flash_or_a_dropped_frame_costs_nothing_afterwards():
    frames = FRAMES.copy()
    frames[30], frames[31] = 0, 255
    assert f_measure(masks_of(frames)[32:], BALLS[32:]) > 0.93


def test_what_parks_or_leaves_is_flagged_and_then_accepted():
    frames, _, _ = clip(270, parked=range(70, 200))
    share = masks_of(frames)[:, BOX].mean(axis=1)
    assert min(share[70:120].min(), share[200:250].min()) > 0.85
    assert share[:70].max() == share[135:200].max() == share[265:].max() == 0


def test_restless_pixels_learn_their_own_noise():
    rustle = np.random.default_rng(0).normal(size=FRAMES.shape[:3]) * 25 * ((Y > 45) & (X < 40))
    assert f_measure(masks_of(FRAMES + rustle[..., None])[20:], BALLS[20:]) > 0.9


def test_a_blank_wall_is_a_background_too():
    frames = np.random.default_rng(0).normal(0.5, 0.02, BALLS.shape)
    frames[20:] += 0.3 * BALLS[20:]
    masks = masks_of(frames)
    assert not masks[:20].any()
    assert f_measure(masks[20:], BALLS[20:]) > 0.93


FORMS = {
    "uint16": lambda f: f.astype("u2") * 257,
    "on a pedestal": lambda f: f.astype("u2") + 30000,
    "big-endian": lambda f: f.astype(">u2"),
    "float16": lambda f: f.astype("f2"),
    "float32": lambda f: f.astype("f4") / 255 - 0.5,
    "huge": lambda f: f * 1e150,
    "tiny": lambda f: f * 1e-150,
    "strided": lambda f: np.asfortranarray(f)[..., ::-1],
    "grey": lambda f: f[..., 2],
    "one channel": lambda f: f[..., 2:],
    "two channels": lambda f: f[..., 1:],
    "alpha": lambda f: np.insert(f, 3, 255, axis=-1),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_frame(form):
    background, frames = lrcore.Background(), FORMS[form](FRAMES)
    assert f_measure(masks_of(frames, background)[15:], BALLS[15:]) > 0.92
    truth = FORMS[form](SCENES[-1].round()).astype(float)
    error = abs(background.image.reshape(truth.shape) - truth)
    assert error.mean() < 0.01 * np.ptp(truth)


def test_dead_pixels():
    frames, balls, _ = clip(40, place=lambda t: SHAKES[t] / 3)
    dead = np.random.default_rng(0).random(X.shape) < 0.05
    dead[50:, 70:] = True
    frames = np.where(dead[..., None], np.nan, frames)
    frames[[0, 25]] = np.nan
    balls[25] = False
    background = lrcore.Background()
    masks = masks_of(frames, background)
    assert not masks[:, dead].any()
    assert f_measure(masks[15:], balls[15:] & ~dead) > 0.87
    assert np.isnan(background.image[60:, 80:]).all()
    assert np.isfinite(background.image[5:45, 5:-5]).all()
    np.testing.assert_array_equal(masks_of(np.ma.masked_invalid(frames)), masks)


@pytest.mark.parametrize("shape", [(1, 1), (1, 40), (40, 1, 3), (3, 17, 4), (2, 130)])
def test_any_frames_leave_a_finite_image(shape):
    random, background = np.random.default_rng(0), lrcore.Background()
    for size in np.repeat([0, 1, 1e300, 1e-300, 0, 1], 8):
        assert background.apply(size * random.normal(size=shape)).shape == shape[:2]
        assert np.isfinite(background.image).all()


def test_a_refused_frame_changes_nothing():
    background, frames = lrcore.Background(), FRAMES.astype("f4")
    with pytest.raises(ValueError, match="before the first frame"):
        background.image  # noqa: B018
    masks_of(frames[:5], background)
    before, infinite = state(background), frames[5].copy()
    infinite[69, 100, 2] = np.inf
    for frame, error, words in [
        (frames[5, 1:], ValueError, "69 x 101 x 3 of float32, but .* 70 x 101 x 3 of float32"),
        (frames[5, ..., 0], ValueError, "70 x 101 of float32, but"),
        (FRAMES[5], ValueError, "of uint8, but"),
        (infinite, ValueError, "infinite at row 69, column 100"),
        (frames[:2], ValueError, "one frame at a time"),
        (frames[5].T, ValueError, "channels last"),
        (frames[5, :0], ValueError, "shape"),
        (frames[5].astype(int), TypeError, "not int64"),
        (None, TypeError, "may have ended"),
    ]:
        with pytest.raises(error, match=words):
            background.apply(frame)
    assert state(background) == before


@pytest.mark.parametrize("stop", [0, 1, 17, 32, 60])
def test_resuming_gives_the_bits_of_an_unbroken_run(stop, tmp_path):
    frames, _, _ = clip(70, light=lambda t: 0.1 if t >= 30 else 1, place=lambda t: (0, t / 5))
    whole, first = lrcore.Background(), lrcore.Background()
    expected = masks_of(frames, whole)
    masks_of(frames[:stop], first)
    first.save(tmp_path / "saved")
    loaded = lrcore.Background.load(tmp_path / "saved")
    for resumed in loaded, pickle.loads(pickle.dumps(first)), copy.copy(first), first:
        np.testing.assert_array_equal(masks_of(frames[stop:], resumed), expected[stop:])
        assert state(resumed) == state(whole)


def test_threads_change_no_bit_and_may_share_one():
    frames = np.tile(FRAMES[:8], (1, 4, 4, 1))
    one, three, shared, alone = (lrcore.Background(n_threads=n) for n in (1, 3, 2, 1))
    np.testing.assert_array_equal(masks_of(frames, one), masks_of(frames, three))
    assert state(one) == state(three)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(shared.apply, [frames[0]] * 12))
    masks_of([frames[0]] * 12, alone)
    assert state(shared) == state(alone)


def test_bad_files(tmp_path):
    good, path = (STORED / "background-1.bin").read_bytes(), tmp_path / "bad"
    for content, words in [
        (b"", "not a saved background"),
        (good[:30], "damaged"),
        (good[:-1], "damaged"),
        (good[:500] + bytes([good[500] ^ 1]) + good[501:], "damaged"),
        (good[:24] + b"\2" + good[25:], "version 2.*upgrade"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ValueError, match=words):
            lrcore.Background.load(path)


def test_the_stored_files_of_version_1():
    ramp = np.tile(np.arange(0, 160, 10, dtype=np.uint8), (8, 1))  # What they have seen ten times.
    unpickled = pickle.loads((STORED / "background-1.pickle").read_bytes())
    for background in lrcore.Background.load(STORED / "background-1.bin"), unpickled:
        np.testing.assert_allclose(background.image, ramp, atol=0.01)
        mask = background.apply(np.where(ramp > 110, 255, ramp).astype(np.uint8))
        np.testing.assert_array_equal(mask, ramp > 110)


def test_c_gives_pythons_bits():
    ours, handle, size = lrcore.Background(), ctypes.c_void_p(), ctypes.c_size_t()
    mask, image = np.empty((HEIGHT, 90), bool), np.empty((HEIGHT, 90, 3))

    def apply(frame, kind=5, width=90, stride=3 * WIDTH):  # The left part, where it lies.
        at = frame.ctypes.data, stride, mask.ctypes.data
        return table.background_apply(handle, kind, HEIGHT, width, 3, *at)

    check(table.background_create(0, ctypes.byref(handle)))
    assert table.background_image(handle, image.size, image.ctypes.data) == 1
    for frame in FRAMES[:12]:
        check(apply(frame))
        np.testing.assert_array_equal(mask, ours.apply(frame[:, :90]))
        check(table.background_save(handle, None, ctypes.byref(size)))
        stored = ctypes.create_string_buffer(size.value)
        check(table.background_save(handle, stored, ctypes.byref(size)))
        assert stored.raw == state(ours)
        table.background_free(handle)
        check(table.background_load(stored, size.value, 1, ctypes.byref(handle)))
    assert apply(frame, kind=3) == apply(frame, width=89) == apply(frame, stride=5) == 1
    assert table.background_save(handle, stored, ctypes.byref(ctypes.c_size_t(9))) == 1
    assert table.background_image(handle, image.size - 1, image.ctypes.data) == 1
    check(table.background_image(handle, image.size, image.ctypes.data))
    np.testing.assert_array_equal(image, ours.image)
    table.background_free(handle)
    assert table.background_load(stored, 100, 1, ctypes.byref(handle)) == 1
    assert not handle
