//! Files as the first release wrote them keep opening.

use serde_json::Value;

use crate::desk::Desk;

fn desk_with(name: &str) -> Desk {
    let (desk, folder) = (Desk::new(), env!("CARGO_MANIFEST_DIR"));
    std::fs::copy(format!("{folder}/tests/stored/{name}"), desk.path(name)).unwrap();
    desk
}

/// A run that wants one frame can have these counts only from the file.
#[test]
fn each_schemes_checkpoint_gives_back_its_counts_and_can_be_plotted() {
    for (scheme, flags, bit_errors) in [
        ("ldpc", "--ebn0 1.5,2 --phase 0,dither", 1515),
        ("ra", "--ebn0 1.5 --rate 0.4", 748),
        ("ring", "--snr 8 --fading fast", 163),
        ("marc", "--snr 0 --iterations 10", 6914),
    ] {
        let name = format!("ber-{scheme}-1.json");
        let desk = desk_with(&name);
        desk.run(&format!("plot {name}"));
        let stored: Value = serde_json::from_str(&desk.read(&name)).unwrap();
        let stored = stored["points"].as_array().unwrap();
        let points = desk.points(&format!(
            "--scheme {scheme} {flags} --max-frames 1 --checkpoint {name}"
        ));
        assert_eq!(points[0]["bit_errors"], bit_errors, "{name}");
        assert_eq!(points.len(), stored.len(), "{name}");
        for (point, stored) in points.iter().zip(stored) {
            for (field, value) in stored.as_object().unwrap() {
                assert_eq!(&point[field], value, "{name}: {field}");
            }
        }
    }
}

#[test]
fn a_searchs_result_and_its_checkpoint_give_back_their_profile() {
    let small = "--samples 8192 --iterations 20";
    for (name, line) in [
        ("profile-1.json", "threshold --profile"),
        ("search-1.json", "threshold --profile"),
        ("search-1.json", "optimize --steps 0 --checkpoint"),
    ] {
        let result = desk_with(name).json(&format!("code {line} {name} {small}"));
        assert_eq!(result["lambda"], "2:0.224549,3:0.486539,10:0.288912");
        assert_eq!(result["rho"], "4:0.04461,5:0.95539");
    }
}

#[test]
fn a_marc_design_gives_back_its_checks_and_degrees() {
    let name = "marc-design-1.toml";
    let result = desk_with(name).json(&format!("code optimize-marc --steps 0 --code {name}"));
    let class = |columns, degree| serde_json::json!({ "columns": columns, "degrees": { "a": degree, "b": degree } });
    let expected = serde_json::json!({
        "format": 1,
        "circulant": 16,
        "checks": { "a": 89, "b": 182 },
        "relay_checks": 178,
        "relay": { "decodes": "xor", "shared_checks": 47 },
        "classes": [class(202, 2), class(167, 3), class(76, 8)],
    });
    assert_eq!(result["design"], expected);
}
