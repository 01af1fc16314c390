//! Undo for the whole world, for each author, or not at all.

use bevy::{
    math::{DVec2, dvec2, dvec3},
    prelude::*,
};
use bevy_diamond_square::{Author, Change, ChangeError, Footprint, Plot, UndoMode, prelude::*};
use rand::RngExt;

use crate::{
    harness::*,
    painting::{name_at, paint, paintable_world},
    regions::{any_change, coast, dig},
};

const ANN: Author = Author(1);
const BOB: Author = Author(2);

fn by_author(generator: TerrainGenerator) -> Terrain {
    let mut terrain = generator.build().unwrap();
    terrain.set_undo_mode(UndoMode::ByAuthor);
    terrain
}

#[test]
fn shared_undo_and_redo_pass_through_the_very_worlds_that_were() {
    for seed in 0..3 {
        let (mut terrain, mut rng) = (coast(Extent::wrapping(2048)).build().unwrap(), rng(seed));
        let mut worlds = vec![terrain.fingerprint()];
        for _ in 0..60 {
            let change = any_change(&terrain, &mut rng, 300.0);
            let continues = matches!(change, Change::ContinueEdit(_)) && worlds.len() > 1;
            if terrain.apply_as(Author(rng.random()), change).is_ok() {
                worlds.truncate(worlds.len() - usize::from(continues));
                worlds.push(terrain.fingerprint());
            }
        }
        for world in worlds.iter().rev().skip(1) {
            assert!(terrain.undo() && terrain.fingerprint() == *world);
        }
        assert!(!terrain.can_undo() && !terrain.has_edits());
        for world in &worlds[1..] {
            assert!(terrain.redo() && terrain.fingerprint() == *world);
        }
    }
}

#[test]
fn undoing_one_authors_strokes_leaves_the_ground_that_the_other_alone_would_have_made() {
    let (mut both, mut rng) = (by_author(level()), rng(1));
    let mut alone = both.clone();
    for _ in 0..120 {
        let (author, edit) = (
            if rng.random() { ANN } else { BOB },
            dig(point_within(&mut rng, 25.0).as_dvec2(), 15.0),
        );
        let change = if rng.random() { Change::ContinueEdit(edit) } else { Change::Edit(edit) };
        both.apply_as(author, change).unwrap();
        if author == BOB {
            alone.edit(edit).unwrap();
        }
    }
    let all = both.clone();
    let differs_by = |a: &Terrain, b: &Terrain| {
        let [a, b] = [a, b].map(|it| it.heightmap(SampleWindow::new(90, 90).at(-45, -45)).unwrap());
        a.heights().iter().zip(b.heights()).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max)
    };
    while both.can_undo_as(ANN) {
        both.apply_as(ANN, Change::Undo).unwrap();
    }
    assert!(differs_by(&both, &alone) < 1e-3 && differs_by(&all, &alone) > 10.0);
    assert!(both.can_undo_as(BOB) && !both.can_redo_as(BOB) && !both.can_undo());
    while both.can_redo_as(ANN) {
        both.apply_as(ANN, Change::Redo).unwrap();
    }
    assert!(differs_by(&both, &all) < 1e-3);
}

#[test]
fn an_authors_undo_leaves_the_paint_and_the_fellings_of_another() {
    let mut terrain = by_author(paintable_world());
    let bare = name_at(&terrain, 4.0, 10.0).to_owned();
    terrain.apply_as(ANN, paint("wood", dvec2(8.0, 10.0), 6.0)).unwrap();
    terrain.apply_as(BOB, paint("ash", dvec2(14.0, 10.0), 6.0)).unwrap();
    terrain.apply_as(ANN, Change::Undo).unwrap();
    assert_eq!([4.0, 11.0, 18.0].map(|x| name_at(&terrain, x, 10.0)), [&bare, "ash", "ash"]);

    let mut terrain = by_author(coast(Extent::Endless));
    let near = terrain.scatter_near(Vec2::ZERO, 500.0).unwrap();
    let ids: Vec<_> = near.iter().take(12).map(|it| it.placement.id).collect();
    for (&id, author) in ids.iter().zip([ANN, BOB].into_iter().cycle()) {
        terrain.apply_as(author, Change::ContinueEdit(Edit::Remove { id })).unwrap();
    }
    terrain.apply_as(ANN, Change::Undo).unwrap();
    assert!(
        ids.iter()
            .enumerate()
            .all(|(at, &id)| terrain.find_instance(id).is_some() == (at % 2 == 0))
    );
}

#[test]
fn a_feature_is_undone_under_anothers_strokes_but_a_stroke_not_under_anothers_feature() {
    let plot = |x| Change::AddFeature(Plot::new(dvec3(x, 4.0, 0.0), Vec2::splat(8.0)).into());
    let mut terrain = by_author(level());
    let ground = terrain.height_at(Vec2::ZERO).unwrap();
    let own = terrain.apply_as(ANN, plot(0.0)).unwrap().added.unwrap();
    terrain.apply_as(BOB, dig(DVec2::ZERO, 4.0)).unwrap();
    let other = terrain.apply_as(BOB, plot(500.0)).unwrap().added.unwrap();
    terrain.apply_as(ANN, Change::Undo).unwrap();
    assert!((terrain.height_at(Vec2::ZERO).unwrap() - (ground - 3.0)).abs() < 1e-3);
    assert_eq!(terrain.features(), [other]);
    terrain.apply_as(ANN, Change::Redo).unwrap();
    assert_eq!(terrain.features(), [own, other]);

    terrain.apply_as(ANN, dig(dvec2(1000.0, 0.0), 4.0)).unwrap();
    let cover = terrain.apply_as(BOB, plot(1000.0)).unwrap().added.unwrap();
    let before = terrain.fingerprint();
    assert!(
        matches!(terrain.apply_as(ANN, Change::Undo), Err(ChangeError::Obstructed { by, .. }) if by == cover)
    );
    assert_eq!(terrain.fingerprint(), before);
    terrain.apply_as(ANN, Change::Undo).unwrap();
    assert_eq!(terrain.features(), [other, cover]);
}

#[test]
fn a_hole_under_a_plot_that_an_undo_has_brought_back_outlasts_the_plot() {
    let mut terrain = by_author(level());
    let id = terrain.add_feature(Plot::new(dvec3(16.0, 4.0, 16.0), Vec2::splat(8.0))).unwrap();
    terrain.apply_as(ANN, Change::RemoveFeature(id)).unwrap();
    terrain
        .apply_as(BOB, Edit::Hole { footprint: Footprint::circle(DVec2::splat(16.0), 2.0) })
        .unwrap();
    terrain.apply_as(ANN, Change::Undo).unwrap();
    terrain.remove_feature(id).unwrap();
    assert!(terrain.hole_at(Vec2::splat(16.0)).is_some());
}

#[test]
fn an_author_who_is_alone_undoes_and_redoes_exactly() {
    let (mut terrain, mut rng) = (by_author(coast(Extent::Endless)), rng(7));
    let mut worlds = vec![terrain.fingerprint()];
    for _ in 0..80 {
        let change = any_change(&terrain, &mut rng, 150.0);
        if !matches!(change, Change::ContinueEdit(_)) && terrain.apply(change).is_ok() {
            worlds.push(terrain.fingerprint());
        }
    }
    assert!(
        worlds.iter().rev().skip(1).all(|world| terrain.undo() && terrain.fingerprint() == *world)
    );
    assert!(worlds[1..].iter().all(|world| terrain.redo() && terrain.fingerprint() == *world));
}

#[test]
fn undo_that_is_turned_off_stays_off_in_later_worlds() {
    let mut app = app_with((), level());
    app.update();
    app.get_mut::<Terrain>().set_undo_mode(UndoMode::Off);
    for seed in [1, 2, 1] {
        app.get_mut::<TerrainGenerator>().seed = seed;
        app.settle();
        let mut terrain = app.get_mut::<Terrain>();
        terrain.edit(dig(DVec2::ZERO, 5.0)).unwrap();
        assert!(!terrain.undo() && terrain.has_edits());
    }
}
