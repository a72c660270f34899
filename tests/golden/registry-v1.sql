BEGIN TRANSACTION;
CREATE TABLE fecd_codes (name TEXT PRIMARY KEY, fingerprint TEXT NOT NULL, definition TEXT NOT NULL);
INSERT INTO "fecd_codes" VALUES('mine','cdf204bbff4d0280d7c503d92160c45f949a37c1d55114cb9aa17807d130823a','{"generator": ["110100", "011010", "101001"], "parity_check": null, "offset": "000000"}');
INSERT INTO "fecd_codes" VALUES('odd','f29410e4bd39d5c590e25fe2baaae027d2450770da4903616a3c15630baa3115','{"generator": ["101", "011"], "parity_check": ["111", "111"], "offset": "001"}');
CREATE TABLE fecd_schema (version INTEGER NOT NULL);
INSERT INTO "fecd_schema" VALUES(1);
COMMIT;
