//! Misuse of the attribute is a compile error that points at the mistake.

#[test]
fn each_mistake_has_its_own_message_and_span() {
    trybuild::TestCases::new().compile_fail("tests/ui/*.rs");
}
