"""A layout from a drive: what its adjustment determines, how surely, and in which frame."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import median_filter

from ...core.table import X
from ...pipeline.outputs.remarks import MIRRORED
from ...pipeline.rounds.screening import listed
from ...pipeline.settings import InputError
from . import mapping
from .adjustment import Adjustment, Tape
from .drive import Drive
from .frame import in_frame
from .given import Knowledge, robust_fit
from .layout import DETERMINED, Surveyed, Undetermined, each_alone, found_among, name_undetermined
from .losses import unseen
from .site import ANY_HEIGHT, COMMON, DELAY, HELD, LAG, SCALE, of_anchors

# An anchor is found if its sigma is under this many TOA sigmas, or this share of the site's size.
_FOUND, _FOUND_SHARE = 10.0, 0.1
# From ranges alone, the usual anchor must be within these.
_LOOSE, _LOOSE_SHARE = 2.5, 0.035
# A given coordinate never stays if the data move it by this many of its sigmas.
_CONTRADICTED = 2.0
# What no drive averages away, such as an antenna's pattern, in TOA sigmas.
_FLOOR = 0.2
# The ranges' scale is worth a note from this share, and a lag from this many seconds.
_SCALED, _LAGGING = 0.01, 0.1


def survey(
    drive: Drive, knowledge: Knowledge, tape: Tape | None, speed: float, progress: mapping.Progress
) -> tuple[Surveyed, Knowledge]:
    """Also gives the `knowledge` in the result's frame. `speed` is the configured one."""
    for name in knowledge.pins.keys() - set(drive.ids):
        raise InputError(f"--pin {name}: it was not heard; there are {', '.join(drive.ids)}")
    given = knowledge.of(drive.ids)
    mapped = mapping.adjust(drive.thinned(mapping.most_rounds(drive)), given, tape, progress)
    layout = _concluded(mapped)
    fit, covariance = mapped.fit, mapped.covariance
    layout = _framed(layout, fit, knowledge)
    if mapped.given is not given and given.is_placed.sum() > 1:
        rows = given.is_placed
        knowledge = knowledge.turned(
            *robust_fit(given.places[rows, :2], mapped.given.places[rows, :2], True)
        )
        layout = layout.saying(
            "the given places were in another frame, and are moved into this one"
        )
    if mapped.is_mirrored:
        layout = layout.saying(f"{MIRRORED}. The given places keep their side")
    scale, lag = fit.values[SCALE], fit.values[LAG]
    if drive.is_acoustic:
        speed /= 1 + scale
        sigma = speed * covariance[SCALE, SCALE] ** 0.5
        layout = replace(layout, speed=speed)
        layout = layout.saying(f"the signal's speed is {speed:.2f} m/s, sigma {sigma:.2f}")
    elif abs(scale) > max(_SCALED, 2 * covariance[SCALE, SCALE] ** 0.5):
        by = "the track" if drive.track is not None else "odometry, which gives the scale"
        side = "long" if scale > 0 else "short"
        layout = layout.saying(f"the ranges read {100 * abs(scale):.1f} % {side} against {by}")
    if abs(lag) > max(_LAGGING, 3 * covariance[LAG, LAG] ** 0.5):
        layout = layout.saying(f"the robot's stamps are {lag:+.2f} s from the ranges'")
    return layout, knowledge


def _concluded(mapped: mapping.Mapped) -> Surveyed:
    fit, given, drive = mapped.fit, mapped.given, mapped.fit.drive
    count, axes = len(drive.ids), 0 if drive.track is not None else drive.dimensions
    at = of_anchors(np.arange(len(mapped.covariance)), count)
    formal = mapped.covariance[np.ix_(at[:, :3].ravel(), at[:, :3].ravel())]
    formal = formal + np.diag(mapped.rivals.ravel())
    is_clear = fit.is_clear
    blocked = 1 - np.bincount(drive.anchor, is_clear) / np.bincount(drive.anchor)
    widening = np.sqrt(unseen((blocked + blocked.mean()) / 2))
    limit = max(_FOUND * drive.toa_sigma, _FOUND_SHARE * drive.extent)
    found = found_among(fit.places, formal, axes, limit / np.median(widening), given)
    if not found.any():
        raise Undetermined(_why_nothing(fit))

    covariances = each_alone(fit.places, formal, axes, found)
    # With nothing to hold its shape, a vague layout is only the lowest point of a long valley.
    usual = np.median(np.einsum("mjj->m", covariances[found, :2, :2])) ** 0.5
    is_loose = drive.track is None and drive.odometry is None and not given.is_placed.any()
    if is_loose and usual > max(_LOOSE * drive.toa_sigma, _LOOSE_SHARE * drive.extent):
        raise Undetermined(_why_nothing(fit))
    priors = of_anchors(fit.priors.sigma, count)
    before = each_alone(fit.places, np.diag(priors[:, :3].ravel() ** 2), axes, found)
    # What no file gives must not make the others' priors look wide.
    before = np.minimum(np.einsum("mjj->mj", before), priors[:, :3] ** 2)
    is_open = np.einsum("mjj->mj", covariances) > DETERMINED**2 * before
    delays = mapped.covariance.diagonal()[at[:, DELAY]] / priors[:, DELAY] ** 2
    if is_open[found, :2].all() and (delays > 0.8**2).all():
        raise Undetermined(_why_nothing(fit))
    held = (
        is_open & ~given.is_firm & (abs(fit.places - given.places) < _CONTRADICTED * given.sigmas)
    )
    if held.any():
        fit.anchors[:, :3][held], priors[:, :3][held] = given.places[held], HELD
        fit.priors.is_firm[at[:, :3][held]] = True
        fit.refine(15)

    covariances = covariances * widening[:, None, None] ** 2
    covariances += np.eye(3) * (_FLOOR * drive.toa_sigma) ** 2
    sigmas = np.sqrt(np.einsum("mjj->mj", covariances))
    wanted = np.where(held, given.sigmas, np.minimum(sigmas, given.sigmas)) / sigmas
    covariances *= wanted[:, :, None] * wanted[:, None]
    notes = name_undetermined(drive.ids, held, found)
    if (
        vague := found & np.isnan(given.places[:, 2]) & (sigmas[:, 2] > DETERMINED * ANY_HEIGHT)
    ).any():
        notes.append(
            f"the data do not determine the height of {listed(np.array(drive.ids)[vague].tolist())}"
            "; give --anchor-height"
        )
    places = np.where(held, given.places, fit.places)
    places[~found] = np.nan
    enough = drive.dimensions + 1 + (drive.clock_model != "zero")
    is_usable = (is_clear | (abs(fit.misfits) < 3 * drive.sigma)) & found[drive.anchor]
    is_thin = median_filter(np.bincount(drive.round, is_usable), 5) < enough
    if is_thin.mean() > 0.02:
        notes.append(f"under {enough} anchors were clear on {is_thin.mean():.0%} of the drive")
    delays, path = fit.values[COMMON] + fit.anchors[:, DELAY], fit.antennas[drive.first]
    return Surveyed(drive.ids, places, covariances, held, delays, notes, None, path, is_thin)


def _why_nothing(fit: Adjustment) -> str:
    drive, causes = fit.drive, ["move the tag all round the site, and close to every anchor"]
    if drive.track is None and drive.odometry is None:
        causes.append("give --track or odometry")
    if drive.dimensions == 3:
        causes.append(
            "or keep it at one height, with dimensions:=2 and antenna_height, "
            "since few or level anchors fix no layout in 3D"
        )
    return f"the data do not determine the place of {listed(drive.ids)}: {'; '.join(causes)}"


def _framed(layout: Surveyed, fit: Adjustment, knowledge: Knowledge) -> Surveyed:
    drive, given = fit.drive, knowledge.of(layout.ids)
    has_heights = drive.dimensions == 2 or np.isfinite(given.places[:, 2]).any()
    if drive.track is not None:
        said = "the track gives the origin and the axes"
    elif given.is_placed.sum() > 1 + (drive.odometry is None):
        pins = f"the pins ({', '.join(knowledge.pins)})" * bool(knowledge.pins)
        rough = "the given places" * bool(given.is_placed.sum() > len(knowledge.pins))
        said = f"{' and '.join(filter(None, (pins, rough)))} give the origin, the axes and the "
        said += "mirror side"
    elif drive.odometry is not None:
        cos, sin = np.cos(fit.states[0, 2]), np.sin(fit.states[0, 2])
        turn, shift = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]), np.zeros(3)
        start, wanted = np.append(fit.states[0, :2], 0), drive.odometry[0, X : X + 3]
        said = "odometry's frame at the start gives the origin and the axes"
        if given.is_placed.any():
            start, wanted = layout.places[given.is_placed][0], given.places[given.is_placed][0]
            said = f"{layout.ids[given.is_placed.argmax()]} gives the origin, and odometry the axes"
        shift[:2] = (wanted - turn @ start)[:2]
        shift[2] = 0.0 if has_heights else drive.height - layout.path[0, 2]
        layout = layout.turned(turn, shift)
    else:
        rows, axes = np.isfinite(layout.places[:, 0]), 2 if has_heights else 3
        ids, places = np.array(layout.ids)[rows].tolist(), layout.places.copy()
        known = knowledge.pins or knowledge.places
        places[rows], said = in_frame(ids, places[rows], known, axes, bool(knowledge.pins))
        layout = layout.moved_to(places, axes)
    return replace(layout, notes=[said, *layout.notes])
