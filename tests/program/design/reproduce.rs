use crate::desk::Desk;

#[test]
fn an_unknown_paper_or_an_unwritable_folder_is_refused() {
    let desk = Desk::new();
    desk.write("taken", "a file");
    desk.assert_refused("reproduce nobody", "tanc");
    desk.assert_refused("reproduce tanc --out taken", "cannot make");
}
