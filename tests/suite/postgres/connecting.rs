//! The same URL and environment lead restow where they lead psql.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use tempfile::{TempDir, tempdir};

use super::{address, new_database, password, run_in, sql, variable};
use crate::support::eventually;

const SESSION: &str = "SELECT DISTINCT concat_ws(' ', usename, datname, CASE WHEN client_addr IS NULL THEN 'socket'
    WHEN ssl THEN version ELSE 'plain' END) FROM pg_stat_activity JOIN pg_stat_ssl USING (pid) WHERE";

/// A home directory, in which each client is run with only the variables that a case gives.
struct Home(TempDir);

impl Home {
    fn new() -> Home {
        let admin = variable("POSTGRES");
        if sql(&admin, "SELECT 1 FROM pg_roles WHERE rolname = 'holder'").is_empty() {
            sql(&admin, "CREATE ROLE holder SUPERUSER LOGIN");
            for name in ["restow", "freight", "clear", "secret"] {
                sql(&admin, &format!("CREATE DATABASE {name}"));
            }
        }
        Home(tempdir().unwrap())
    }

    fn fill(&self, text: &str) -> String {
        text.replace("$PORT", &port())
            .replace("$PASS", &password())
            .replace("$SERVER", &variable("DIRECTORY"))
    }

    fn shell(&self, script: &str) {
        let ran = Command::new("sh")
            .args(["-ec", &self.fill(script)])
            .current_dir(self.0.path())
            .output();
        assert!(ran.as_ref().unwrap().status.success(), "{ran:?}");
    }

    fn command(&self, program: &str, variables: &str) -> Command {
        let usual = "PGHOST=127.0.0.1 PGPORT=$PORT PGUSER=restow PGPASSWORD=$PASS";
        let variables = self.fill(&format!("{usual} {variables}"));
        let mut command = Command::new(program);
        command.env_clear().env("PATH", std::env::var("PATH").unwrap()).env("HOME", self.0.path());
        command.envs(variables.split_whitespace().map(|own| own.split_once('=').unwrap()));
        command.current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    fn psql(&self, url: &str, variables: &str) -> Option<String> {
        let asking = format!("{SESSION} pid = pg_backend_pid()");
        let ran = self
            .command("psql", variables)
            .args([&self.fill(url), "-wXAtc", &asking])
            .output()
            .unwrap();
        ran.status.success().then(|| String::from_utf8(ran.stdout).unwrap().trim().to_owned())
    }

    fn restow(&self, url: &str, variables: &str) -> Result<String, String> {
        let name = format!("own{}", fastrand::u32(..));
        let mut command =
            self.command(env!("CARGO_BIN_EXE_restow"), &format!("{variables} PGAPPNAME={name}"));
        command.args(["serve", "--listen", "127.0.0.1:0"]).env("RESTOW_POSTGRES", self.fill(url));
        let mut child = command.stderr(Stdio::piped()).spawn().unwrap();
        let line = BufReader::new(child.stderr.take().unwrap()).lines().next().unwrap().unwrap();
        let admin = format!("{}?sslmode=disable", variable("POSTGRES"));
        let found = line.contains("listening on").then(|| {
            // A later server must not look for this one.
            let found = sql(&admin, &format!("{SESSION} application_name = '{name}'"));
            crate::support::signal(&child, "TERM");
            found
        });
        child.wait().unwrap();
        found.ok_or(line)
    }

    /// Each case has a URL, variables, and where both get to, or part of restow's refusal.
    #[track_caller]
    fn compare(&self, cases: &[(&str, &str, Result<&str, &str>)]) {
        for (url, variables, expected) in cases {
            let url = format!("postgres://{url}");
            assert_eq!(
                self.psql(&url, variables).as_deref(),
                expected.ok(),
                "psql: {url} {variables}"
            );
            let found = self.restow(&url, variables);
            let is_right = match (&found, expected) {
                (Err(message), Err(part)) => {
                    message.contains(part) && !message.contains(&password())
                }
                _ => found.as_deref().ok() == expected.ok(),
            };
            assert!(is_right, "{url} {variables}: {found:?}");
        }
    }
}

fn port() -> String {
    address().rsplit_once(':').unwrap().1.to_owned()
}

const TLS: Result<&str, &str> = Ok("restow freight TLSv1.3");
const PLAIN: Result<&str, &str> = Ok("restow freight plain");

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn the_url_and_the_variables_choose_the_database() {
    Home::new().compare(&[
        ("", "", Ok("restow restow TLSv1.3")),
        ("", "PGDATABASE=freight", TLS),
        ("/freight", "PGDATABASE=clear", TLS),
        ("/clear?dbname=freight", "", TLS),
        ("nobody:wrong@/freight?user=restow&password=$PASS", "", TLS),
        ("127.0.0.1/freight?host=$SERVER", "", Ok("restow freight socket")),
        ("127.0.0.1:0/freight?port=$PORT", "PGPORT=0", TLS),
        ("127.0.0.1:$PORT/freight?port=$PORT", "", TLS),
        ("/freight?host=$SERVER/none,127.0.0.1", "", TLS),
        ("unknown.invalid/freight?hostaddr=127.0.0.1", "", TLS),
        ("/freight?host=$SERVER&sslmode=verify-full", "", Ok("restow freight socket")),
        (
            "/freight?target_session_attrs=primary&client_encoding=LATIN1&gssencmode=disable",
            "",
            TLS,
        ),
        (
            "/freight?target_session_attrs=prefer-standby&keepalives_count=3&tcp_user_timeout=900",
            "",
            TLS,
        ),
        ("/freight", "PGTARGETSESSIONATTRS=standby", Err("target_session_attrs")),
        ("/freight", "PGGSSENCMODE=require", Err("PGGSSENCMODE")),
        ("/freight", "PGSERVICE=none", Err("PGSERVICE")),
        ("/freight", "PGPASSWORD=wrong", Err("password authentication failed")),
    ]);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn the_protection_is_psqls() {
    let home = Home::new();
    home.shell(
        "openssl req -x509 -nodes -newkey rsa:2048 -subj /CN=root -keyout other.key -out other.pem",
    );
    home.compare(&[
        ("/freight", "PGSSLMODE=disable", PLAIN),
        ("/freight", "PGSSLMODE=allow", PLAIN),
        ("/secret", "PGSSLMODE=allow", Ok("restow secret TLSv1.3")),
        ("/clear", "", Ok("restow clear plain")),
        ("/clear", "PGSSLMODE=require", Err("pg_hba.conf")),
        ("/clear", "PGREQUIRESSL=1", Err("pg_hba.conf")),
        ("/clear?ssl=true", "", Err("pg_hba.conf")),
        ("/freight?sslmode=disable", "PGSSLMODE=require", PLAIN),
        ("/freight?sslmode=", "PGSSLMODE=require", Err("`sslmode`, which is empty")),
        ("/freight", "PGSSLMODE=", Err("PGSSLMODE, which is empty")),
        ("/freight?channel_binding=", "PGCHANNELBINDING=require", Err("is empty")),
        ("/freight?gssencmode=", "PGGSSENCMODE=require", Err("is empty")),
        ("/freight?sslmode=disable", "PGCHANNELBINDING=require", Err("channel binding")),
        ("/freight?ssl_max_protocol_version=TLSv1.2", "", Ok("restow freight TLSv1.2")),
        ("localhost/freight", "PGSSLMODE=verify-full", Err("sslrootcert")),
        ("localhost/freight", "PGSSLMODE=verify-full PGSSLROOTCERT=$SERVER/root.pem", TLS),
        (
            "/freight",
            "PGSSLMODE=verify-full PGSSLROOTCERT=$SERVER/root.pem",
            Err("IP address mismatch"),
        ),
        ("/freight", "PGSSLMODE=verify-ca PGSSLROOTCERT=$SERVER/root.pem", TLS),
        ("/freight", "PGSSLMODE=require PGSSLROOTCERT=other.pem", Err("sslrootcert")),
        ("/freight", "PGSSLMODE=require PGSSLROOTCERT=none.pem", TLS),
    ]);
    home.shell("mkdir .postgresql; cp other.pem .postgresql/root.crt");
    home.compare(&[("/freight?sslmode=require", "", Err("sslrootcert")), ("/freight", "", PLAIN)]);
    let refusal = home.restow("postgres:///freight?sslcrl=other.pem", "").unwrap_err();
    assert!(refusal.contains("`sslcrl`"), "{refusal}");
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_password_file_and_a_client_certificate_are_used_if_they_are_private() {
    let home = Home::new();
    home.shell(
        r"printf '%s\n' '# *:*:*:*:no' 'a\:b:*:*:*:no' '*:$PORT:clear:*:no' '127.0.0.1:*:freight:restow:$PASS' >.pgpass
        mkdir .postgresql; cd .postgresql
        openssl req -new -nodes -subj /CN=holder -keyout postgresql.key -out own.csr
        openssl x509 -req -in own.csr -CA $SERVER/root.pem -CAkey $SERVER/root.key -set_serial 7 -out postgresql.crt
        chmod 600 postgresql.key ../.pgpass",
    );
    home.compare(&[
        ("/freight", "PGPASSWORD=", TLS),
        ("/clear", "PGPASSWORD=", Err("password authentication failed")),
        ("holder@/freight?sslmode=require", "", Ok("holder freight TLSv1.3")),
        ("holder@/freight?sslmode=require&sslcert=none", "", Err("client certificate")),
    ]);
    home.shell("openssl pkey -in .postgresql/postgresql.key -aes256 -passout pass:sesame -out locked.key; chmod 600 locked.key");
    home.compare(&[
        (
            "holder@/freight?sslmode=require&sslkey=locked.key&sslpassword=sesame",
            "",
            Ok("holder freight TLSv1.3"),
        ),
        (
            "holder@/freight?sslmode=require&sslkey=locked.key&sslpassword=wrong",
            "",
            Err("`sslkey`"),
        ),
    ]);
    home.shell("chmod 644 .postgresql/postgresql.key .pgpass");
    home.compare(&[
        ("/freight?sslmode=disable", "PGPASSWORD=", Err("password missing")),
        ("holder@/freight?sslmode=require", "", Err("`sslkey`")),
    ]);
}

/// The database has another certificate until this is dropped.
struct Replaced(Vec<(PathBuf, Vec<u8>)>);

impl Replaced {
    fn by(directory: &Path) -> Replaced {
        let files = |directory: &Path| {
            let theirs = |name: &str| Path::new(&variable("DIRECTORY")).join(name);
            ["server.pem", "server.key"]
                .map(|name| (theirs(name), std::fs::read(directory.join(name)).unwrap()))
        };
        let old = Replaced(files(variable("DIRECTORY").as_ref()).into());
        install(&files(directory));
        old
    }
}

impl Drop for Replaced {
    fn drop(&mut self) {
        install(&self.0);
    }
}

fn install(files: &[(PathBuf, Vec<u8>)]) {
    let admin =
        |statement: &str| sql(&format!("{}?sslmode=disable", variable("POSTGRES")), statement);
    let before = admin("SELECT pg_conf_load_time()");
    files.iter().for_each(|(path, bytes)| std::fs::write(path, bytes).unwrap());
    admin("SELECT pg_reload_conf()");
    eventually(|| admin("SELECT pg_conf_load_time()") != before);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn certificates_from_postgresqls_manual_are_checked_as_psql_checks_them() {
    let home = Home::new();
    // As in the manual, but for a twin of the root that has its name and not its key.
    home.shell(
        r"printf 'basicConstraints=critical,CA:true\n' >ca.cnf
        for name in root twin middle server; do
            openssl req -new -nodes -keyout $name.key -out $name.csr -subj /CN=$(echo $name | sed 's/twin/root/; s/server/localhost/')
        done
        for name in root twin; do openssl x509 -req -in $name.csr -extfile ca.cnf -signkey $name.key -out $name.pem; done",
    );
    let sign = |name: &str, by: &str, more: &str| {
        format!(
            "openssl x509 -req -in {name}.csr -CA {by}.pem -CAkey {by}.key -CAcreateserial -out {name}.pem {more}\n"
        )
    };
    let through = |more: &str| {
        sign("middle", "root", more) + &sign("server", "middle", "") + "cat middle.pem >>server.pem"
    };
    let own_root = "openssl req -new -x509 -key server.key -subj /CN=localhost -out server.pem; cp server.pem root.pem";
    for (script, is_sound) in [
        (sign("server", "root", ""), true),
        (through("-extfile ca.cnf"), true),
        (through(""), false),
        (through("-extfile ca.cnf").replace("root.", "twin."), false),
        (sign("server", "twin", ""), false),
        (sign("server", "root", "-days -1"), false),
        (own_root.into(), true),
    ] {
        home.shell(&script);
        let _replaced = Replaced::by(home.0.path());
        let checked = if is_sound { TLS } else { Err("sslrootcert") };
        home.compare(&[
            ("/freight?channel_binding=require", "", TLS),
            (
                "/freight?sslmode=require&ssl_max_protocol_version=TLSv1.2",
                "",
                Ok("restow freight TLSv1.2"),
            ),
            ("/freight?sslmode=verify-ca&sslrootcert=root.pem", "", checked),
            ("localhost/freight?sslmode=verify-full&sslrootcert=root.pem", "", checked),
            ("/freight?sslmode=verify-full&sslrootcert=root.pem", "", Err("sslrootcert")),
        ]);
    }
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_flawed_chain_is_refused_as_psql_refuses_it() {
    const CA: &str = "basicConstraints=critical,CA:true keyUsage=keyCertSign";
    const LEAF: &str = "subjectAltName=DNS:localhost";
    const NOW: &str = "-days 2";
    const PAST: &str = "-startdate 20000101000000Z -enddate 20010101000000Z";
    const FUTURE: &str = "-startdate 21000101000000Z -enddate 21010101000000Z";
    let home = Home::new();
    home.shell(
        r"for name in root middle server; do
            openssl req -new -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -keyout $name.key -out $name.csr -subj /CN=$name
        done
        printf '%s\n' '[ca]' default_ca=own '[own]' database=index new_certs_dir=. rand_serial=yes default_md=sha256 unique_subject=no policy=any '[any]' commonName=supplied >ca.cnf
        touch index",
    );
    let unknown = "1.2.3.4=critical,ASN1:NULL";
    // Which of root, middle and server differs from a sound one, and how.
    for (at, extensions, dates) in [
        (3, String::new(), NOW),
        (0, CA.into(), PAST),
        (0, CA.into(), FUTURE),
        (0, "basicConstraints=critical,CA:false".into(), NOW),
        (0, CA.replace("keyCertSign", "digitalSignature"), NOW),
        (0, CA.replace("true", "true,pathlen:0"), NOW),
        (0, format!("{CA} {unknown}"), NOW),
        (0, format!("{CA} extendedKeyUsage=clientAuth"), NOW),
        (0, format!("{CA} nameConstraints=critical,permitted;DNS:example.org"), NOW),
        (1, CA.into(), PAST),
        (1, "basicConstraints=critical,CA:false".into(), NOW),
        (1, CA.replace("keyCertSign", "digitalSignature"), NOW),
        (1, format!("{CA} {unknown}"), NOW),
        (2, LEAF.into(), FUTURE),
        (2, format!("{LEAF} {unknown}"), NOW),
        (2, format!("{LEAF} keyUsage=critical,cRLSign"), NOW),
        (2, format!("{LEAF} extendedKeyUsage=clientAuth"), NOW),
        (2, "subjectAltName=DNS:elsewhere".into(), NOW),
    ] {
        let mut chain = [(CA, NOW), (CA, NOW), (LEAF, NOW)];
        chain.iter_mut().skip(at).take(1).for_each(|own| *own = (&extensions, dates));
        let signers = [
            ("root", "-selfsign -keyfile root.key"),
            ("middle", "-cert root.pem -keyfile root.key"),
            ("server", "-cert middle.pem -keyfile middle.key"),
        ];
        for ((name, by), (extensions, dates)) in signers.into_iter().zip(chain) {
            std::fs::write(home.0.path().join("extensions"), extensions.replace(' ', "\n"))
                .unwrap();
            home.shell(&format!(
                "openssl ca -batch -notext -config ca.cnf -extfile extensions -in {name}.csr -out {name}.pem {by} {dates}"
            ));
        }
        home.shell("cp server.pem leaf.pem; cat middle.pem >>server.pem");
        let _replaced = Replaced::by(home.0.path());
        let (url, refused) =
            ("localhost/freight?sslmode=verify-full", Err("certificate verify failed"));
        home.compare(&[(url, "PGSSLROOTCERT=root.pem", if at == 3 { TLS } else { refused })]);
        if at == 3 {
            home.compare(&[
                (url, "PGSSLROOTCERT=middle.pem", refused),
                (url, "PGSSLROOTCERT=leaf.pem", refused),
            ]);
            // OpenSSL's own variable adds no roots to those that were named.
            home.compare(&[(
                url,
                "PGSSLROOTCERT=$SERVER/root.pem SSL_CERT_FILE=root.pem",
                refused,
            )]);
        }
    }
    home.shell("openssl req -new -x509 -key server.key -subj /CN=127.0.0.1 -out server.pem");
    let _replaced = Replaced::by(home.0.path());
    home.compare(&[("/freight?sslmode=verify-full&sslrootcert=server.pem", "", TLS)]);
}

#[test]
#[ignore = "tests/postgres/run starts the database that it needs"]
fn a_command_that_only_reads_makes_no_schema() {
    let (scratch, url) = (tempdir().unwrap(), new_database());
    for command in ["verify a", "replay a", "export a", "copy a --to here", "prune a --before 2"] {
        let finished = run_in(scratch.path(), &format!("{command} --postgres {url}"));
        assert!(finished.status == 2 && finished.err.contains("no journal"), "{}", finished.err);
    }
    assert_eq!(sql(&url, "SELECT count(*) FROM pg_namespace WHERE nspname = 'restow'"), "0");
}
