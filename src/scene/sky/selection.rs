//! Decides which sky each camera gets: Bevy's atmosphere, the CPU sky dome, or the game's own
//! background.
//!
//! Bevy can give its atmosphere to only one camera at a time, and that camera must be HDR and have
//! a perspective projection. Cameras that draw over each other must be either all HDR or all not
//! HDR, and each HDR camera tone maps the image under it once more.

use std::cmp::Reverse;

use bevy::{camera::NormalizedRenderTarget, prelude::*};

use crate::scene::ownership::ComponentOwner;

/// The facts about an active camera that decide which sky it gets.
#[derive(Clone, Debug)]
pub(super) struct SkySelectionInput {
    pub entity: Entity,
    pub target: Option<NormalizedRenderTarget>,
    pub order: isize,
    /// The camera's viewport, in physical pixels of its render target.
    pub viewport: URect,
    pub clear_color: ClearColorConfig,
    /// Whether MSAA writeback is on. Bevy then starts the camera from the image that earlier
    /// cameras drew, whatever its clear colour.
    pub has_msaa_writeback: bool,
    pub sees_land: bool,
    pub has_skybox: bool,
    /// Whether the camera has a perspective projection without an oblique near plane, such as
    /// mirrors use.
    pub is_perspective: bool,
    /// Whether the camera would alter the colours drawn under it if it shared an HDR target, as
    /// tone mapping does.
    pub converts_colors: bool,
    /// Who controls the camera's `Hdr` component.
    pub hdr: ComponentOwner,
    /// Who controls the camera's `AtmosphereSettings` component.
    pub atmosphere: ComponentOwner,
}

/// The parts of the sky that a camera has been given.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct CameraSky {
    /// Whether the sky dome is drawn over the camera's clear colour.
    pub has_dome: bool,
    pub has_atmosphere: bool,
    /// Whether the camera must be HDR, because it or a camera that it draws over has the
    /// atmosphere.
    pub needs_hdr: bool,
}

impl SkySelectionInput {
    fn pixels(&self) -> u64 {
        self.viewport.size().as_u64vec2().element_product()
    }

    /// The other cameras with the same render target, in the order in which they draw.
    fn neighbours<'v>(&self, all: &'v [Self]) -> Vec<&'v Self> {
        let others = all.iter().filter(|it| it.entity != self.entity && it.target == self.target);
        let mut others: Vec<_> = others.collect();
        others.sort_by_key(|other| other.order);
        others
    }

    fn wants_dome(&self, all: &[Self]) -> bool {
        let is_backdrop =
            |other: &&Self| other.order < self.order && other.viewport == self.viewport;
        let has_own_background = match self.clear_color {
            ClearColorConfig::Default => false,
            ClearColorConfig::Custom(_) => true,
            // A camera that does not clear keeps the background of a camera under it. The second
            // camera of a split screen does not clear either, but has no camera under it.
            ClearColorConfig::None => self.neighbours(all).iter().any(is_backdrop),
        };
        self.sees_land && !self.has_skybox && !has_own_background
    }

    /// Whether the camera covers every pixel of its viewport, hiding whatever earlier cameras drew.
    fn is_opaque(&self, all: &[Self]) -> bool {
        let clears = match self.clear_color {
            ClearColorConfig::Default => true,
            ClearColorConfig::Custom(color) => color.is_fully_opaque(),
            ClearColorConfig::None => false,
        };
        clears && !self.has_msaa_writeback || self.wants_dome(all)
    }

    /// The overlay cameras that must become HDR together with this one, or `None` if making this
    /// camera HDR would change what any camera on its target shows.
    fn overlays(&self, all: &[Self]) -> Option<Vec<Entity>> {
        if self.hdr == ComponentOwner::Game {
            return Some(Vec::new());
        }
        let neighbours = self.neighbours(all);
        let is_overlay = |other: &&&Self| {
            !other.is_opaque(all)
                && !other.converts_colors
                && other.hdr != ComponentOwner::RemovedByGame
        };
        let overlays = neighbours.iter().take_while(is_overlay).map(|other| other.entity);
        let overlays: Vec<_> = overlays.collect();
        let is_safe = self.hdr != ComponentOwner::RemovedByGame
            && neighbours.iter().all(|other| other.order > self.order)
            && neighbours[overlays.len()..].iter().all(|other| other.is_opaque(all));
        is_safe.then_some(overlays)
    }

    /// Whether this camera is one view of a split screen, whose views should all get the same sky.
    fn is_split_screen(&self, all: &[Self]) -> bool {
        let is_player = |other: &&Self| other.sees_land && 2 * other.pixels() >= self.pixels();
        self.neighbours(all).iter().any(is_player)
    }
}

/// Chooses the sky of each of `views`, in order. `has_planet` says whether an `Atmosphere` exists,
/// and `may_assign` whether a camera that did not ask for the atmosphere may be given it.
pub(super) fn choose(
    views: &[SkySelectionInput],
    has_planet: bool,
    may_assign: bool,
) -> Vec<CameraSky> {
    let asks = |view: &SkySelectionInput| view.atmosphere == ComponentOwner::Game;
    let suits =
        |view: &SkySelectionInput| may_assign && view.is_perspective && view.wants_dome(views);
    let priority = |view: &&SkySelectionInput| {
        let is_on_screen = matches!(view.target, Some(NormalizedRenderTarget::Window(_)));
        let has_it_already = view.atmosphere == ComponentOwner::Plugin;
        (asks(view), is_on_screen, view.pixels(), has_it_already, Reverse(view.order))
    };
    let candidates = views.iter().filter(|view| has_planet && (asks(view) || suits(view)));
    let main = candidates.max_by_key(priority);
    let chosen = main.and_then(|main| match main.atmosphere {
        ComponentOwner::Game => Some((main.entity, main.overlays(views).unwrap_or_default())),
        ComponentOwner::RemovedByGame => None,
        _ if main.is_split_screen(views) => None,
        _ => Some((main.entity, main.overlays(views)?)),
    });
    let sky_of = |view: &SkySelectionInput| {
        let has_atmosphere = chosen.as_ref().is_some_and(|(main, _)| *main == view.entity);
        let is_overlay = chosen.as_ref().is_some_and(|(_, over)| over.contains(&view.entity));
        let needs_hdr = has_atmosphere || is_overlay;
        CameraSky { has_dome: view.wants_dome(views), has_atmosphere, needs_hdr }
    };
    views.iter().map(sky_of).collect()
}

#[cfg(test)]
mod tests {
    use bevy::{camera::RenderTarget, window::WindowRef};

    use super::*;

    fn entity(index: u32) -> Entity {
        Entity::from_raw_u32(index).unwrap()
    }

    /// A camera that sees the terrain, with a square viewport of `side` pixels in the numbered
    /// window.
    fn player(window: u32, side: u32) -> SkySelectionInput {
        SkySelectionInput {
            entity: Entity::PLACEHOLDER,
            target: RenderTarget::Window(WindowRef::Entity(entity(window))).normalize(None),
            order: 0,
            viewport: URect::new(0, 0, side, side),
            clear_color: default(),
            has_msaa_writeback: true,
            sees_land: true,
            has_skybox: false,
            is_perspective: true,
            converts_colors: true,
            hdr: ComponentOwner::Nobody,
            atmosphere: ComponentOwner::Nobody,
        }
    }

    fn overlay() -> SkySelectionInput {
        SkySelectionInput { sees_land: false, converts_colors: false, ..player(1, 900) }
    }

    /// Chooses skies for cameras given in drawing order, and returns a letter for each: `A` for the
    /// atmosphere, `H` for HDR alone, or `-` for neither.
    fn skies<const N: usize>(mut views: [SkySelectionInput; N]) -> String {
        for (index, view) in (0..).zip(&mut views) {
            (view.entity, view.order) = (entity(index), index as isize);
        }
        let letter = |sky: &CameraSky| match (sky.has_atmosphere, sky.needs_hdr) {
            (true, _) => 'A',
            (_, true) => 'H',
            _ => '-',
        };
        choose(&views, true, true).iter().map(letter).collect()
    }

    #[test]
    fn the_largest_view_on_a_screen_has_the_atmosphere_and_keeps_it_in_a_tie() {
        let image = RenderTarget::Image(Handle::default().into()).normalize(None);
        assert_eq!(
            skies([SkySelectionInput { target: image, ..player(1, 2000) }, player(1, 900)]),
            "-A"
        );
        assert_eq!(skies([player(1, 600), player(2, 900)]), "-A");
        let holder = SkySelectionInput { atmosphere: ComponentOwner::Plugin, ..player(2, 900) };
        assert_eq!(skies([player(1, 900), holder]), "-A");
    }

    #[test]
    fn a_stack_of_cameras_becomes_hdr_only_if_none_of_them_would_look_different() {
        let (main, inset) = (|| player(1, 900), || player(1, 200));
        let weapon = || SkySelectionInput { converts_colors: true, ..overlay() };
        assert_eq!(skies([main(), overlay(), overlay(), inset()]), "AHH-");
        assert_eq!(skies([main(), inset(), overlay()]), "---");
        assert_eq!(skies([main(), weapon(), overlay()]), "---");
        assert_eq!(
            skies([main(), SkySelectionInput { has_msaa_writeback: false, ..weapon() }]),
            "A-"
        );
        assert_eq!(
            skies([main(), SkySelectionInput { hdr: ComponentOwner::RemovedByGame, ..overlay() }]),
            "--"
        );
        assert_eq!(
            skies([SkySelectionInput { hdr: ComponentOwner::Game, ..main() }, weapon()]),
            "A-"
        );
    }

    #[test]
    fn an_overlay_stays_hdr_when_the_game_tunes_the_atmosphere_under_it() {
        let tuned = SkySelectionInput {
            atmosphere: ComponentOwner::Game,
            hdr: ComponentOwner::Plugin,
            ..player(1, 900)
        };
        assert_eq!(skies([tuned, overlay()]), "AH");
    }
}
