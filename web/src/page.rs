//! Progress, on the page's own elements. They can show it before Bevy has drawn anything.

use bevy::prelude::*;
use bevy_diamond_square::prelude::*;
use web_sys::Element;

/// What the page's styles go by.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum State {
    /// Behind a curtain.
    #[default]
    Loading,
    Flying,
    /// Over the last world, with a bar for the next.
    Rebuilding,
    Failed,
}

pub fn plugin(app: &mut App) {
    app.add_systems(Last, report);
}

fn element(selector: &str) -> Option<Element> {
    web_sys::window()?.document()?.query_selector(selector).ok()?
}

/// The pixels that are drawn for each CSS pixel across, if the page has made them fewer than the screen's.
pub fn density() -> Option<f32> {
    element("body")?.get_attribute("data-density")?.parse().ok()
}

/// Whether the page has found that there is no GPU.
pub fn is_software() -> bool {
    element("body[data-software]").is_some()
}

/// Without `progress`, the bar says only that something goes on.
pub fn show(state: State, news: &str, progress: Option<f32>) -> Option<()> {
    let (text, bar) = (element("#news")?, element("#progress")?);
    // The news of a failure stays.
    element("body:not([data-state=failed])")?
        .set_attribute("data-state", &format!("{state:?}").to_lowercase())
        .ok()?;
    // A screen reader says each new text.
    if text.text_content().as_deref() != Some(news) {
        text.set_text_content(Some(news));
    }
    match progress {
        Some(share) => bar.set_attribute("value", &share.to_string()).ok(),
        None => bar.remove_attribute("value").ok(),
    }
}

fn report(
    (status, terrain, generator): (Res<TerrainStatus>, Res<Terrain>, Res<TerrainGenerator>),
    mut camera: Single<&mut Camera>,
    mut state: Local<State>,
) {
    let is_another = status.is_generating() && generator.seed != terrain.generator().seed;
    let now = match *state {
        State::Loading if !status.is_drawn() => State::Loading,
        // Without a GPU, drawing the last world would take far longer than making the next.
        _ if is_another && is_software() => State::Loading,
        _ if status.is_generating() => State::Rebuilding,
        _ => State::Flying,
    };
    let was = std::mem::replace(&mut *state, now);
    let is_loading = status.is_generating() || !status.is_ready() && !camera.is_active;
    camera.is_active = now != State::Loading || !is_loading;
    match (now, status.is_generating(), camera.is_active) {
        (State::Flying, ..) if was == State::Flying => None,
        (State::Flying, ..) => show(now, "", None),
        (_, true, _) => show(now, "Shaping the land", Some(status.progress())),
        (_, _, false) if status.progress() < 1.0 => {
            show(now, "Laying the ground", Some(status.progress()))
        }
        (_, _, false) => show(now, "Planting", None),
        _ => show(now, "Preparing the shaders", None),
    };
}
