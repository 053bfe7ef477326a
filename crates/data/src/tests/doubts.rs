//! Readings that are allowed, and may not be what was meant.

use super::*;

#[test]
fn a_total_without_a_label_is_noted() {
    let reading = read_output("t,y\n1,2.5\n2,3\n3,4\n,9.5\n", "").unwrap();
    assert_noticed(&reading, "row 5, column 2 (\"y\"): the last value is the sum of the others");
    for plain in ["y\n2.5\n3\n4\n9.6\n", "y\n1\n0\n1\n2\n", "y\n0\n0\n0\n0\n"] {
        assert_eq!(read_output(plain, "").unwrap().notices, [""; 0]);
    }
}

#[test]
fn a_lone_column_that_is_named_like_time_is_noted() {
    let text = "t\n0\n0.5\n1\n";
    assert_noticed(&read_output(text, "").unwrap(), "named like a time or a counter");
    assert_eq!(read_output(text, "--output t").unwrap().notices, [""; 0]);
    assert_eq!(read_output("level\n0\n0.5\n1\n", "").unwrap().notices, [""; 0]);
}
