use crate::desk::Desk;

#[test]
fn an_unknown_paper_or_an_unwritable_folder_is_refused() {
    let desk = Desk::new();
    desk.write("taken", "a file");
    desk.assert_refused("reproduce nobody", "tanc");
    desk.assert_refused("reproduce tanc --out taken", "cannot create the folder");
}

/// The first curve is run for real, and the second finds a stranger's file in its place.
#[test]
fn a_curve_that_fails_ends_the_study_without_a_table() {
    let desk = Desk::new();
    std::fs::create_dir_all(desk.path("results/sun")).unwrap();
    let second = "results/sun/1-1-1-2-1-weight-5-seed-1.json";
    desk.write(second, "mine");
    desk.assert_refused("reproduce sun --threads 1", "not a checkpoint");
    assert!(
        desk.read("results/sun/1-1-1-1-2-weight-6-seed-1.json")
            .contains("\"ser\"")
    );
    assert_eq!(desk.read(second), "mine");
    assert!(!desk.path("results/sun/claims.md").exists());
}

#[test]
#[ignore = "takes about ten CPU-minutes"]
fn every_paper_yields_figures_and_claims() {
    let desk = Desk::new();
    let all = desk.json("reproduce all --quick");
    for paper in all["papers"].as_array().unwrap() {
        let folder = desk.path("results").join(paper["paper"].as_str().unwrap());
        assert!(folder.join(paper["figures"][0].as_str().unwrap()).exists());
        assert!(paper["claims"][0]["measured"].is_number(), "{paper}");
    }
}
