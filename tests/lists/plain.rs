//! Files of keys alone: plain lists, hosts files and lines as they are.

use super::*;

#[test]
fn every_line_of_a_list_is_a_key() {
    let list = Input::new("a.example\nb.example\nc.example\n");
    list.gives("", ABC);
    list.is_refused("--key domain", &["needs no --key"]);
    list.is_refused("--key a.example", &["looks like a value", "needs no --key"]);

    let words = Input::new("123456\npassword\nabc\nqwerty\n");
    words.gives("", &["123456", "password", "abc", "qwerty"]);
    words.is_refused("--key 123456", &["needs no --key"]);

    Input::new("\u{FEFF}a.example\r\n\r\n  b.example \r\na.example\r\nc.example").gives("", ABC);
}

#[test]
fn the_first_comment_sets_the_marker() {
    for marker in ["#", "//", "!"] {
        let text = "# Sample list\n# Entries: 3\n#\na.example\nb.example # tracker\n#\nc.example\n";
        let packed = Input::new(text.replace('#', marker)).gives("", ABC);
        assert!(packed.stderr.contains(&format!("{marker} starts a comment, so 4 lines are")));
    }
}

#[test]
fn a_line_that_starts_with_another_marker_is_a_key() {
    let list = Input::new("// Suffixes\n\n// example\n*.example\n!www.example\n#1fan\n");
    list.gives("", &["*.example", "!www.example", "#1fan"]);
}

#[test]
fn a_marker_that_only_ever_touches_text_is_left_to_the_user() {
    let far_down = format!("{}#1fan\n", "abc\n".repeat(200_000));
    for text in ["abc\n#1fan\n", "#1fan\nabc\n", &far_down] {
        let list = Input::new(text);
        list.is_refused("", &["#1fan", "--comment '#'", "--no-comments"]);
        list.gives("--no-comments", &["abc", "#1fan"]);
        list.gives("--comment #", &["abc"]);
    }
}

#[test]
fn a_semicolon_starts_comments_if_the_user_says_so() {
    let networks = Input::new("; A list\n192.0.2.0/24 ; N1\n198.51.100.0/24 ; N2\n");
    networks.is_refused("", &["--comment ';'"]);
    networks.gives("--comment ;", &["192.0.2.0/24", "198.51.100.0/24"]);
}

#[test]
fn comments_under_a_header_stay_data_with_a_warning() {
    let list = Input::new("domain\na.example\nb.example # tracker\n# section two\nc.example\n");
    let keys = ["a.example", "b.example # tracker", "# section two", "c.example"];
    assert!(list.gives("--key domain", &keys).stderr.contains("warning: line 3"));
    list.gives("--key domain --comment #", ABC);

    let table =
        Input::new("domain,why\na.example,ads\n# retired\n#b.example,ads\nc.example,phishing\n");
    let keys = ["a.example", "# retired", "#b.example", "c.example"];
    assert!(table.gives("--key domain", &keys).stderr.contains("set --comment '#'"));
    table.gives("--key domain --comment #", &["a.example", "c.example"]);
    assert!(!table.gives("--key domain --no-comments", &keys).stderr.contains("comment"));
}

#[test]
fn each_name_in_a_hosts_file_is_a_key() {
    let hosts = Input::new(
        "# Sample\n\n127.0.0.1  localhost\n::1 localhost\n0.0.0.0 a.example b.example # tracker\n\
         0.0.0.0\tc.example#ads\n",
    );
    for flags in ["", "--format hosts"] {
        hosts.gives(flags, &["localhost", "a.example", "b.example", "c.example"]);
    }
    let with_header = Input::new("domain\n127.0.0.1 a.example\n127.0.0.1 b.example\n");
    for flags in ["", "--key domain", "--format hosts"] {
        with_header.gives(flags, AB);
    }
    let far_down = Input::new(format!("{}0.0.0.0 b.example\n", "a.example\n".repeat(50_000)));
    far_down.is_refused("", &["line 50001", "--format hosts"]);
    far_down.gives("--format hosts", AB);
}

#[test]
fn format_lines_keeps_each_line_as_it_is() {
    let passwords = Input::new("password\n abc1\n\"quoted\"\n# 1\na # b\nx,y\n");
    passwords.gives("--format lines", &["password", " abc1", "\"quoted\"", "# 1", "a # b", "x,y"]);
    assert_eq!(passwords.get("abc1 --field key"), " abc1\n");

    let urls = Input::new("url\nhttp://a.example/x\nhttp://b.example/a,b\n");
    urls.is_refused("--key url", &["line 3", "--format lines"]);
    urls.gives("--key url --format lines", &["http://a.example/x", "http://b.example/a,b"]);
    urls.gives("--format lines", &["url", "http://a.example/x", "http://b.example/a,b"]);
}

#[test]
fn what_only_looks_like_a_list_is_named() {
    for (text, cause) in [
        ("1,a.example\n2,b.example\n", "--no-header"),
        ("AB12AB12AB12AB12:1\nCD34CD34CD34CD34:2\n", "--delimiter ':'"),
        ("\"a.example\"\n\"b.example\"\n", "--no-header --key 1"),
        ("[Adblock Plus 2.0]\n! Title\n||a.example^\n", "an Adblock filter list"),
        ("a.example CNAME . ; Malware, see its page\n", "a DNS zone"),
        ("<!DOCTYPE html>\n<title>404</title>\n", "a web page"),
        ("# Nothing today\n", "no records"),
    ] {
        Input::new(text).is_refused("", &[cause]);
    }
}
