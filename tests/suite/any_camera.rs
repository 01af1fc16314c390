//! Renders all the crate's plugins together, under the camera set-ups and Bevy rendering features
//! that games use.
//!
//! One app runs every case, since compiling pipelines takes most of the time. Set
//! `TERRAIN_CASE=name,name` to run only some cases.

pub mod features;
mod game_overrides;
mod set_ups;

use std::{
    env,
    panic::{AssertUnwindSafe, catch_unwind},
};

use bevy::prelude::*;

use crate::{
    offscreen::{RgbaPixels, rerun_in_own_process, sixteen_textures},
    shore_scene::*,
};

type CameraCase = (&'static str, fn(&mut ShoreScene));

macro_rules! cases {
    ($($case:ident,)*) => {
        pub(super) const CASES: &[super::CameraCase] = &[$((stringify!($case), $case),)*];
    };
}
use cases;

/// The most that any region's mean colour may differ, out of 255, between two screenshots under the
/// same kind of sky.
const SAME_SKY_TOLERANCE: f32 = 3.0;
/// The most that any region's mean colour may differ, out of 255, between a screenshot under the
/// plain sky and one under Bevy's atmosphere.
const OTHER_SKY_TOLERANCE: f32 = 10.0;

#[track_caller]
fn assert_like(picture: &RgbaPixels, expected: &RgbaPixels, most: f32) {
    assert_like_outside(picture, expected, most, URect::default());
}

#[track_caller]
fn assert_like_outside(picture: &RgbaPixels, expected: &RgbaPixels, most: f32, ignored: URect) {
    let shift = max_region_difference(picture, expected, ignored);
    println!("  {shift:.1} of {most}");
    assert!(shift <= most, "a part of the picture is off by {shift}");
}

#[test]
#[ignore = "needs a graphics adapter"]
fn all_plugins_draw_under_every_camera_and_with_every_feature() {
    // This needs its own process, because Bevy caches the limits of a process's first device.
    if rerun_in_own_process() {
        return;
    }
    let all = [set_ups::CASES, features::CASES, game_overrides::CASES].concat();
    run(ShoreScene::new(sixteen_textures()), all);
}

#[test]
#[ignore = "needs a graphics adapter"]
fn so_do_the_weather_and_the_overlay() {
    if rerun_in_own_process() {
        return;
    }
    let mut all = [set_ups::CASES, features::CASES].concat();
    // That case checks the colours of a cloudless summer.
    all.retain(|(name, _)| *name != "one_camera");
    run(ShoreScene::with_weather(sixteen_textures()), all);
}

fn run(mut game: ShoreScene, all: Vec<CameraCase>) {
    let only = env::var("TERRAIN_CASE").ok();
    let (mut count, mut failed) = (0, Vec::new());
    for (name, case) in all
        .into_iter()
        .filter(|case| only.as_ref().is_none_or(|it| it.split(',').any(|it| it == case.0)))
    {
        println!("{name}");
        (game.case, count) = (name, count + 1);
        if catch_unwind(AssertUnwindSafe(|| case(&mut game))).is_err() {
            failed.push(name);
        }
        game.reset();
    }
    assert!(count > 0 && failed.is_empty(), "of {count} cases, these failed: {failed:?}");
}
