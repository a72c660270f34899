CREATE TABLE fecd_code_details (name TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, revision TEXT NOT NULL, details TEXT NOT NULL);
INSERT INTO fecd_code_details VALUES('telemetry','3fe56f71f069f11ed82a0e1407103f9e59b39be217d6a69606982257798a4b00','f8af550e7635b02a','{"owner": "radio", "spec": "hamming(3)", "earlier": [{"fingerprint": "cdfdce371818a2fdb71d413ad0d2e66287b9111b9c6c8c427c5cdf1edf9cdb64", "definition": "{\"generator\": [\"111\"], \"parity_check\": null, \"offset\": \"000\"}", "spec": ""}], "announced": null, "was_replaced": true}');
INSERT INTO fecd_code_details VALUES('outer','f4563f1a294f5deb74410d3c8dfaea1c4048d34f311ab2000b8b822f8382e272','c55b4d5692402e6e','{"owner": "", "spec": "", "earlier": [], "announced": null, "was_replaced": false}');
CREATE TABLE fecd_codes (name TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, definition TEXT NOT NULL);
INSERT INTO fecd_codes VALUES('telemetry','3fe56f71f069f11ed82a0e1407103f9e59b39be217d6a69606982257798a4b00','{"generator": ["1000011", "0100101", "0010110", "0001111"], "parity_check": null, "offset": "0000000"}');
INSERT INTO fecd_codes VALUES('outer','f4563f1a294f5deb74410d3c8dfaea1c4048d34f311ab2000b8b822f8382e272','{"spec": "reed_solomon(15, 11, 8, 0x11d, 0, 1)"}');
CREATE TABLE fecd_schema (version INTEGER NOT NULL);
INSERT INTO fecd_schema VALUES(1);
