//! Heightmap formats when their Cargo features are off.

use bevy_diamond_square::formats::{FileErrorKind, ImportOptions, check_export_path, import_bytes};

use crate::test;

#[test]
fn a_format_that_is_off_names_its_feature() {
    for (feature, start) in [
        ("`png`", b"\x89PNG"),
        ("`tiff`", b"II*\0"),
        ("`exr`", b"v/1\x01"),
        ("`pictures`", b"GIF8"),
        ("`archives`", b"PK\x03\x04"),
    ] {
        let error = import_bytes("a.png", start, &ImportOptions::default()).unwrap_err();
        assert!(matches!(error.kind(), FileErrorKind::Unsupported(_)), "{error:?}");
        assert!(error.to_string().contains(feature), "{error}");
    }
    for (feature, name) in [("`png`", "a.png"), ("`exr`", "a.exr")] {
        assert!(check_export_path(name).unwrap_err().to_string().contains(feature));
    }
}

#[test]
fn raw_files_need_no_feature() {
    let options = ImportOptions::default().with_deterrace(false);
    let map = import_bytes("a.r8", &[0, 51, 102, 255], &options).unwrap();
    assert_eq!(map.heights.heights(), [0.0, 0.2, 0.4, 1.0]);
}
