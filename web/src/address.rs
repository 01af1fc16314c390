//! The options in the query of the page's URL, which make a view shareable as a link.

use std::{fmt::Display, str::FromStr};

use bevy::prelude::*;
use bevy_diamond_square::{TerrainQuality, TerrainSky, prelude::*};
use web_sys::{UrlSearchParams, wasm_bindgen::JsValue};

pub struct UrlOptions {
    pub preset: Preset,
    pub seed: u64,
    pub view: Option<Scenery>,
    pub hour: f32,
    pub quality: Option<TerrainQuality>,
    pub shows_editor: bool,
}

impl UrlOptions {
    /// Parses the page's URL. Unknown parameters are ignored, since shared links often gain some.
    pub fn read() -> Result<Self, String> {
        let query = query().ok_or("there is no query")?;
        let preset = parsed(&query, "preset")?.unwrap_or(Preset::Highlands);
        let hour = parsed(&query, "hour")?.unwrap_or(TerrainSky::default().hour);
        TerrainSky::default().with_hour(hour).validate().map_err(|error| error.to_string())?;
        Ok(Self {
            preset,
            seed: parsed(&query, "seed")?.unwrap_or(TerrainGenerator::from_preset(preset).seed),
            view: one_of(&query, "view", Scenery::ALL)?,
            hour,
            quality: one_of(&query, "quality", TerrainQuality::ALL)?,
            shows_editor: !query.has("no-panel"),
        })
    }
}

fn query() -> Option<UrlSearchParams> {
    UrlSearchParams::new_with_str(&web_sys::window()?.location().search().ok()?).ok()
}

fn parsed<T: FromStr<Err: Display>>(
    query: &UrlSearchParams,
    name: &str,
) -> Result<Option<T>, String> {
    let parse =
        |text: String| text.trim().parse().map_err(|error| format!("`{name}={text}`: {error}"));
    query.get(name).map(parse).transpose()
}

fn one_of<T: Copy + Display>(
    query: &UrlSearchParams,
    name: &str,
    all: &[T],
) -> Result<Option<T>, String> {
    let names: Vec<_> = all.iter().map(T::to_string).collect();
    let find = |text: String| match names.iter().position(|name| name.eq_ignore_ascii_case(&text)) {
        Some(index) => Ok(all[index]),
        None => Err(format!("`{name}={text}`: choose from {}", names.join(", "))),
    };
    query.get(name).map(find).transpose()
}

/// Keeps the URL's `preset` and `seed` in step with the current world. Both are removed if the
/// world's settings match no preset.
pub fn follow(_: On<TerrainGenerated>, terrain: Res<Terrain>) {
    let now = terrain.generator();
    let is_it =
        |preset: &&Preset| TerrainGenerator::from_preset(**preset).with_seed(now.seed) == *now;
    let history = web_sys::window().and_then(|window| window.history().ok());
    if let Some((query, history)) = query().zip(history) {
        match Preset::ALL.iter().find(is_it) {
            Some(preset) => {
                query.set("preset", preset.name());
                query.set("seed", &now.seed.to_string());
            }
            None => ["preset", "seed"].into_iter().for_each(|name| query.delete(name)),
        }
        // This fails in a sandboxed iframe, which may not change its URL.
        let _ = history.replace_state_with_url(
            &JsValue::NULL,
            "",
            Some(&format!("?{}", query.to_string())),
        );
    }
}
