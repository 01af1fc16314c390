//! Shows loading progress in the page's HTML elements, which work before Bevy has drawn anything.

use bevy::prelude::*;
use bevy_diamond_square::prelude::*;
use web_sys::Element;

/// The value of the body's `data-state` attribute, by which the page's CSS shows or hides parts.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum PageState {
    /// The loading screen covers the canvas.
    #[default]
    Loading,
    Flying,
    /// The previous world is still shown, with a progress bar for the new world.
    Rebuilding,
    Failed,
}

pub fn plugin(app: &mut App) {
    app.add_systems(Last, report);
}

fn element(selector: &str) -> Option<Element> {
    web_sys::window()?.document()?.query_selector(selector).ok()?
}

/// Rendered pixels per CSS pixel, if the page has chosen a lower density than the screen's own.
pub fn density() -> Option<f32> {
    element("body")?.get_attribute("data-density")?.parse().ok()
}

/// Whether the page has detected a software renderer instead of a GPU.
pub fn is_software() -> bool {
    element("body[data-software]").is_some()
}

/// Sets the page's state, status text and progress bar. Without `progress`, the bar is
/// indeterminate.
pub fn show(state: PageState, status_text: &str, progress: Option<f32>) -> Option<()> {
    let (text, bar) = (element("#news")?, element("#progress")?);
    // An error message is never replaced.
    element("body:not([data-state=failed])")?
        .set_attribute("data-state", &format!("{state:?}").to_lowercase())
        .ok()?;
    // The text is set only when it changes, because a screen reader announces every update.
    if text.text_content().as_deref() != Some(status_text) {
        text.set_text_content(Some(status_text));
    }
    match progress {
        Some(share) => bar.set_attribute("value", &share.to_string()).ok(),
        None => bar.remove_attribute("value").ok(),
    }
}

fn report(
    (status, terrain, generator): (Res<TerrainStatus>, Res<Terrain>, Res<TerrainGenerator>),
    mut camera: Single<&mut Camera>,
    mut state: Local<PageState>,
) {
    let is_another = status.is_generating() && generator.seed != terrain.generator().seed;
    let now = match *state {
        PageState::Loading if !status.is_drawn() => PageState::Loading,
        // A software renderer would spend far longer drawing the old world than generating the new.
        _ if is_another && is_software() => PageState::Loading,
        _ if status.is_generating() => PageState::Rebuilding,
        _ => PageState::Flying,
    };
    let was = std::mem::replace(&mut *state, now);
    let is_loading = status.is_generating() || !status.is_ready() && !camera.is_active;
    camera.is_active = now != PageState::Loading || !is_loading;
    match (now, status.is_generating(), camera.is_active) {
        (PageState::Flying, ..) if was == PageState::Flying => None,
        (PageState::Flying, ..) => show(now, "", None),
        (_, true, _) => show(now, "Shaping the land", Some(status.progress())),
        (_, _, false) if status.progress() < 1.0 => {
            show(now, "Laying the ground", Some(status.progress()))
        }
        (_, _, false) => show(now, "Planting", None),
        _ => show(now, "Preparing the shaders", None),
    };
}
