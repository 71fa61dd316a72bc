"""
A damaged picture
=================

``ncarl(smooth=True)`` carries edges across the gaps. The alternative is scikit-image's biharmonic
inpainting, which blurs them. The photograph is by Lav Varshney (CC0).
"""

import matplotlib.pyplot as plt
import numpy as np
import skimage.data
from skimage.metrics import peak_signal_noise_ratio
from skimage.restoration import inpaint_biharmonic

import lrcore

photograph = skimage.data.camera()[260:480, 190:410] / 255
y, x = np.indices(photograph.shape)
lost = (y + x // 5) % 44 < 9  # Wide scratches,
lost |= np.random.default_rng(0).random(lost.shape) < 0.4  # and dropouts.
damaged = np.where(lost, np.nan, photograph)

# %%
# Gaps are NaN. A colour picture goes in the same way, as height x width x channels.

repairs = {
    "inpaint_biharmonic": inpaint_biharmonic(np.nan_to_num(damaged), lost),
    "lrcore.ncarl": lrcore.ncarl(damaged, smooth=True).fill(),
}
psnr = {name: peak_signal_noise_ratio(photograph, each) for name, each in repairs.items()}
assert psnr["lrcore.ncarl"] > psnr["inpaint_biharmonic"] + 1

panels = {"Damaged": damaged} | {f"{name}: {psnr[name]:.1f} dB": repairs[name] for name in psnr}
figure, row = plt.subplots(1, 3, figsize=(10, 3.7), layout="constrained")
for axes, (title, picture) in zip(row, panels.items(), strict=True):
    axes.imshow(picture, cmap="gray", vmin=0, vmax=1)
    axes.set(title=title, xticks=[], yticks=[])
plt.show()
