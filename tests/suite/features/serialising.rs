//! Changes as messages, and damaged saves of features.

use miniz_oxide::{deflate::compress_to_vec, inflate::decompress_to_vec};

use super::*;

/// A small world with one feature of each kind, and a stroke on top of them.
fn furnished() -> Terrain {
    let mut terrain = level().build().unwrap();
    let bump = Heightmap::new(2, 2, vec![0.5, 1.0, 2.0, 0.25]).unwrap();
    let mut ramp = Road::new([dvec2(0.0, 20.0), dvec2(30.0, 20.0)]);
    ramp.heights = vec![0.0, 1.5];
    let features: [Feature; 9] = [
        Stamp::new(bump, DVec2::ZERO, vec2(20.0, 12.0)).into(),
        River::new([dvec2(60.0, -20.0), dvec2(60.0, 20.0)]).into(),
        Road::new([dvec2(40.0, 0.0), dvec2(80.0, 0.0)])
            .with_style(RoadStyle::path().with_at_water(AtWater::Bridge).with_tunnel_below(9.0))
            .into(),
        ramp.into(),
        Plot::new(DVec3::Y, vec2(8.0, 6.0)).with_rotation(0.5).into(),
        Pond::new(dvec3(-30.0, 0.0, 0.0), 5.0).into(),
        Lake::new(square(dvec2(0.0, -60.0), 6.0)).with_level(-1.0).into(),
        Plant::new("trees", dvec2(-12.5, 30.0)).into(),
        ProtectedArea::new(square(dvec2(-60.0, 60.0), 4.0)).into(),
    ];
    features.into_iter().for_each(|feature| _ = terrain.add_feature(feature).unwrap());
    let (from, to) = (dvec3(0.0, 0.0, 60.0), dvec3(20.0, 1.0, 60.0));
    terrain.edit(Edit::Road { from, to, width: 4.0, bank: 3.0 }).unwrap();
    terrain.edit(Edit::Raise { brush: Brush::new(DVec2::ZERO, 9.0), amount: 1.0 }).unwrap();
    terrain
}

fn assert_round_trips(change: Change) {
    let bytes = postcard::to_allocvec(&change).unwrap();
    assert_eq!(postcard::from_bytes::<Change>(&bytes).unwrap(), change);
    let text = serde_json::to_string(&change).unwrap();
    assert_eq!(serde_json::from_str::<Change>(&text).expect(&text), change);
}

#[test]
fn every_kind_of_change_round_trips_through_postcard_and_json() {
    let terrain = furnished();
    for id in terrain.features() {
        let feature = terrain.feature(id).unwrap();
        assert_round_trips(Change::AddFeature(feature.clone()));
        assert_round_trips(Change::SetFeature(id, feature.clone()));
        assert_round_trips(Change::RemoveFeature(id));
        assert_round_trips(Edit::Remove { id: id.instance_id() }.into());
    }
    let brush = Brush::new(DVec2::ONE, 4.0).with_slope(5.0, 30.0).with_biome(BiomeId::ROAD);
    let revert = Edit::Revert { brush, strength: 0.5 };
    [revert.into(), Change::ContinueEdit(revert), Change::Clear, Change::Undo, Change::Redo]
        .into_iter()
        .for_each(assert_round_trips);
}

/// JSON has no infinity.
#[test]
fn a_brush_with_an_open_range_of_heights_round_trips() {
    let brush = Brush::new(DVec2::ONE, 4.0).with_height(20.0, f32::INFINITY);
    assert_round_trips(Edit::Raise { brush, amount: 1.0 }.into());
}

/// Splits off the key of a record, which is a list of varints, as the manual specifies it.
fn take_key(bytes: &mut &[u8]) -> Vec<u64> {
    let mut key = Vec::new();
    loop {
        let is_whole = matches!(
            key[..],
            [0 | 1]
                | [2, _]
                | [3, 0]
                | [3, 1, _]
                | [3, 2, 1, _, _]
                | [3, 3, 3..=5, _, _]
                | [3, 3, 2, _, _, _]
                | [3, 3, 0 | 1, 0 | 1 | 3..=5, _, _]
                | [3, 3, 0 | 1, 2, _, _, _]
        );
        if is_whole {
            return key;
        }
        let (number, rest) = postcard::take_from_bytes(bytes).unwrap();
        key.push(number);
        *bytes = rest;
    }
}

/// A save in which `damage` has changed the unpacked bytes of one record whose key starts with `kind`.
/// Its lengths and its checksum are right, so that the damage reaches the record's decoder.
fn damaged(
    save: &[u8],
    kind: &[u64],
    rng: &mut ChaCha8Rng,
    damage: fn(&mut Vec<u8>, &mut ChaCha8Rng),
) -> Vec<u8> {
    let (end, mut records) = (save.len() - 4, Vec::new());
    let mut rest = &save[20..end];
    while !rest.is_empty() {
        let (key, start) = (take_key(&mut rest), end - rest.len());
        let ((_, packed), after): ((u32, &[u8]), _) = postcard::take_from_bytes(rest).unwrap();
        records.extend(key.starts_with(kind).then_some((start, packed, after)));
        rest = after;
    }
    let (start, packed, after) = *records.choose(rng).unwrap();
    let mut contents = decompress_to_vec(packed).unwrap();
    damage(&mut contents, rng);
    let record = postcard::to_allocvec(&(contents.len() as u32, compress_to_vec(&contents, 1)));
    let mut bytes = [&save[..start], &record.unwrap(), after].concat();
    let body = bytes.len() as u64 - 20;
    bytes[12..20].copy_from_slice(&body.to_le_bytes());
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

#[test]
fn a_damaged_save_of_features_is_refused_or_gives_a_world_that_can_be_edited() {
    let (save, mut rng, mut opened) = (furnished().save().unwrap().to_bytes(), rng(1), 0);
    // Features, a stamp's heightmap, a river, strokes on a feature, and the links of a flood.
    let kinds: [&[u64]; 7] =
        [&[3, 1], &[3, 1], &[3, 1], &[2], &[3, 3, 0, 4], &[3, 3, 2], &[3, 3, 5]];
    for kind in kinds.into_iter().cycle().take(240) {
        let bytes = damaged(&save, kind, &mut rng, |contents, rng| {
            let at = rng.random_range(0..contents.len());
            let digit = contents[at..].iter().position(u8::is_ascii_digit).unwrap_or(0);
            match rng.random_range(0..4) {
                0 => contents.truncate(at),
                1 => contents[at] ^= 1 << rng.random_range(0..8),
                // Text with a changed number still parses.
                _ => contents[at + digit] = *b"0159-".choose(rng).unwrap(),
            }
        });
        let Some(mut terrain) = SavedWorld::from_bytes(&bytes).ok().and_then(|it| it.build().ok())
        else {
            continue;
        };
        opened += 1;
        assert!(
            terrain
                .heightmap(SampleWindow::new(33, 33))
                .unwrap()
                .heights()
                .iter()
                .all(|it| it.is_finite())
        );
        for id in terrain.features() {
            _ = (terrain.laid_road(id), terrain.remove_feature(id));
        }
    }
    assert!((30..210).contains(&opened), "{opened} of 240 opened");
}
