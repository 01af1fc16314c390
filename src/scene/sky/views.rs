//! Decides which sky each camera gets: Bevy's atmosphere, the plain sky, or the game's own background.
//!
//! Bevy can give its atmosphere to only one camera at a time, which must have a perspective and be HDR.
//! Cameras that draw over each other must all be HDR or all not be, and each HDR camera tone maps
//! whatever is under it once more.

use std::cmp::Reverse;

use bevy::{camera::NormalizedRenderTarget, prelude::*};

use super::loan::Owner;

/// What the choice needs to know of an active camera.
#[derive(Clone, Debug)]
pub(super) struct View {
    pub entity: Entity,
    pub target: Option<NormalizedRenderTarget>,
    pub order: isize,
    /// In pixels of the target.
    pub viewport: URect,
    pub clear_color: ClearColorConfig,
    /// With this, Bevy starts a camera from the picture under it, whatever its clear colour.
    pub has_msaa_writeback: bool,
    pub sees_land: bool,
    pub has_skybox: bool,
    /// Whether it has a perspective, with a near plane that is not tilted as a mirror's is.
    pub has_plain_perspective: bool,
    /// Whether it would change the colours under it if it shared an HDR picture, as by tone mapping.
    pub converts_colors: bool,
    pub hdr: Owner,
    pub atmosphere: Owner,
}

/// What a camera gets.
#[derive(Component, Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct ViewSky {
    /// Whether our backdrop covers its clear colour.
    pub has_dome: bool,
    pub has_atmosphere: bool,
    /// For the atmosphere's sake: its own, or that of a camera under it.
    pub needs_hdr: bool,
}

impl View {
    fn pixels(&self) -> u64 {
        self.viewport.size().as_u64vec2().element_product()
    }

    /// The other cameras on its target, in the order in which they draw.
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
            // The second player of a split screen does not clear either, but has nothing under it.
            ClearColorConfig::None => self.neighbours(all).iter().any(is_backdrop),
        };
        self.sees_land && !self.has_skybox && !has_own_background
    }

    /// Whether it fills its viewport, so that it does not matter how the cameras under it draw.
    fn is_opaque(&self, all: &[Self]) -> bool {
        let clears = match self.clear_color {
            ClearColorConfig::Default => true,
            ClearColorConfig::Custom(color) => color.is_fully_opaque(),
            ClearColorConfig::None => false,
        };
        clears && !self.has_msaa_writeback || self.wants_dome(all)
    }

    /// The cameras that must become HDR along with it, or `None` if that would change their pictures.
    fn overlays(&self, all: &[Self]) -> Option<Vec<Entity>> {
        if self.hdr == Owner::Game {
            return Some(Vec::new());
        }
        let neighbours = self.neighbours(all);
        let is_overlay = |other: &&&Self| {
            !other.is_opaque(all) && !other.converts_colors && other.hdr != Owner::Declined
        };
        let overlays = neighbours.iter().take_while(is_overlay).map(|other| other.entity);
        let overlays: Vec<_> = overlays.collect();
        let is_safe = self.hdr != Owner::Declined
            && neighbours.iter().all(|other| other.order > self.order)
            && neighbours[overlays.len()..].iter().all(|other| other.is_opaque(all));
        is_safe.then_some(overlays)
    }

    /// The players of a split screen should all have the same sky.
    fn shares_the_screen(&self, all: &[Self]) -> bool {
        let is_player = |other: &&Self| other.sees_land && 2 * other.pixels() >= self.pixels();
        self.neighbours(all).iter().any(is_player)
    }
}

/// The sky of each view. `may_lend` says whether cameras may get an atmosphere that they did not ask for.
pub(super) fn choose(views: &[View], has_planet: bool, may_lend: bool) -> Vec<ViewSky> {
    let asks = |view: &View| view.atmosphere == Owner::Game;
    let suits = |view: &View| may_lend && view.has_plain_perspective && view.wants_dome(views);
    let main =
        views.iter().filter(|view| has_planet && (asks(view) || suits(view))).max_by_key(|view| {
            let is_on_screen = matches!(view.target, Some(NormalizedRenderTarget::Window(_)));
            (
                asks(view),
                is_on_screen,
                view.pixels(),
                view.atmosphere == Owner::Plugin,
                Reverse(view.order),
            )
        });
    let chosen = main.and_then(|main| match main.atmosphere {
        Owner::Game => Some((main.entity, main.overlays(views).unwrap_or_default())),
        Owner::Declined => None,
        _ if main.shares_the_screen(views) => None,
        _ => Some((main.entity, main.overlays(views)?)),
    });
    let sky_of = |view: &View| {
        let has_atmosphere = chosen.as_ref().is_some_and(|(main, _)| *main == view.entity);
        let is_overlay = chosen.as_ref().is_some_and(|(_, over)| over.contains(&view.entity));
        let needs_hdr = has_atmosphere || is_overlay;
        ViewSky { has_dome: view.wants_dome(views), has_atmosphere, needs_hdr }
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

    /// A camera that sees the land, on a square of one of the windows.
    fn player(window: u32, side: u32) -> View {
        View {
            entity: Entity::PLACEHOLDER,
            target: RenderTarget::Window(WindowRef::Entity(entity(window))).normalize(None),
            order: 0,
            viewport: URect::new(0, 0, side, side),
            clear_color: default(),
            has_msaa_writeback: true,
            sees_land: true,
            has_skybox: false,
            has_plain_perspective: true,
            converts_colors: true,
            hdr: Owner::Nobody,
            atmosphere: Owner::Nobody,
        }
    }

    fn overlay() -> View {
        View { sees_land: false, converts_colors: false, ..player(1, 900) }
    }

    /// For cameras in the order in which they draw: A for the atmosphere, H for HDR alone, or a dash.
    fn skies<const N: usize>(mut views: [View; N]) -> String {
        for (index, view) in (0..).zip(&mut views) {
            (view.entity, view.order) = (entity(index), index as isize);
        }
        let letter = |sky: &ViewSky| match (sky.has_atmosphere, sky.needs_hdr) {
            (true, _) => 'A',
            (_, true) => 'H',
            _ => '-',
        };
        choose(&views, true, true).iter().map(letter).collect()
    }

    #[test]
    fn the_largest_view_on_a_screen_has_the_atmosphere_and_keeps_it_in_a_tie() {
        let image = RenderTarget::Image(Handle::default().into()).normalize(None);
        assert_eq!(skies([View { target: image, ..player(1, 2000) }, player(1, 900)]), "-A");
        assert_eq!(skies([player(1, 600), player(2, 900)]), "-A");
        assert_eq!(
            skies([player(1, 900), View { atmosphere: Owner::Plugin, ..player(2, 900) }]),
            "-A"
        );
    }

    #[test]
    fn a_stack_of_cameras_becomes_hdr_only_if_none_of_them_would_look_different() {
        let (main, inset) = (|| player(1, 900), || player(1, 200));
        let weapon = || View { converts_colors: true, ..overlay() };
        assert_eq!(skies([main(), overlay(), overlay(), inset()]), "AHH-");
        assert_eq!(skies([main(), inset(), overlay()]), "---");
        assert_eq!(skies([main(), weapon(), overlay()]), "---");
        assert_eq!(skies([main(), View { has_msaa_writeback: false, ..weapon() }]), "A-");
        assert_eq!(skies([main(), View { hdr: Owner::Declined, ..overlay() }]), "--");
        assert_eq!(skies([View { hdr: Owner::Game, ..main() }, weapon()]), "A-");
    }

    #[test]
    fn an_overlay_stays_hdr_when_the_game_tunes_the_atmosphere_under_it() {
        let tuned = View { atmosphere: Owner::Game, hdr: Owner::Plugin, ..player(1, 900) };
        assert_eq!(skies([tuned, overlay()]), "AH");
    }
}
