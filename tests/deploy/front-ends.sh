#!/usr/bin/env bash
# What the client says when nginx answers in place of a server, and of certificates from openssl.
# shellcheck source=tests/deploy/own-network.sh
source "$(dirname "$0")/own-network.sh"

tls="ssl_certificate $scratch/certs/server-1.pem; ssl_certificate_key $scratch/certs/server-1.key;"
serve store
mkdir nginx
{
    for status in 200 301 401 403 404 413 429 500 503 504; do
        echo "server { listen 127.0.0.1:8$status ssl http2; $tls return $status; }"
    done
    echo "server { listen 127.0.0.1:8502 ssl http2; $tls location / { grpc_pass 127.0.0.1:9; } }"
    echo "server { listen 127.0.0.1:8400 ssl http2; $tls ssl_verify_client on;
        ssl_client_certificate $scratch/certs/ca.pem; }"
    echo "server { listen 127.0.0.1:9001 ssl; $tls }"
    echo "server { listen 127.0.0.1:9002; }"
    echo "server { listen 127.0.0.1:9003 ssl http2; $tls add_header grpc-status 7 always; return 502; }"
    echo "server { listen 127.0.0.1:9004 ssl http2; $tls ssl_protocols TLSv1.2;
        location / { grpc_pass $address; } }"
} >nginx/abpir.conf
start_nginx "$scratch/nginx" 2>nginx.log
eventually listens 127.0.0.1:9004

while IFS='|' read -r front cause; do
    for command in list health; do
        exits 3 "$cause" env SSL_CERT_FILE=certs/ca.pem abpir-client "$command" --servers "$front,$address"
    done
done <<'CASES'
https://localhost:8200|a web server, not a gRPC server
https://localhost:8301|redirects
https://localhost:8400|HTTP 400.*--cert and --key
https://localhost:8401|refused: it wants to know who asks \(HTTP 401\)
https://localhost:8403|refused: access is forbidden \(HTTP 403\); ask its operator
https://localhost:8404|refused: it does not speak abpir.v1 \(HTTP 404\); check the address
https://localhost:8413|too large \(HTTP 413\)
https://localhost:8429|busy .*HTTP 429\); try again later
https://localhost:8500|front end failed \(HTTP 500\)
https://localhost:8502|unavailable \(HTTP 502\); try again later
https://localhost:8503|unavailable \(HTTP 503\)
https://localhost:8504|unavailable \(HTTP 504\)
https://localhost:9001|must offer HTTP/2
https://localhost:9002|does not speak TLS
https://localhost:9003|access is forbidden;
localhost:8200|answers in HTTP/1.*https://
localhost:9002|answers in HTTP/1
CASES
ok "each answer of nginx is given in plain words, with the way out"

exits 0 'TLS with (X25519|secp)[0-9r]*$' abpir-client info --servers localhost:9004 --ca certs/ca.pem
serve_tls 127.0.0.1:443 certs/server-1.{pem,key}
exits 0 'TLS with X25519MLKEM768' abpir-client info --servers localhost:443 --ca certs/ca.pem
exits 0 'Temp Key: X25519,' openssl s_client -connect localhost:443 -groups X25519 -alpn h2 </dev/null
ok "the key exchange is hybrid, and classical with a peer that knows no other"

self_signed() {
    openssl req -x509 -newkey rsa:2048 -nodes -subj /CN=localhost -keyout own.key -out own.pem "$@" 2>/dev/null
}
self_signed
serve_tls 127.0.0.1:444 own.pem own.key
server=$!
grep -q 'is that of an authority' 127.0.0.1:444.log
exits 3 'is that of an authority' abpir-client health --servers localhost:444 --ca own.pem
read -r -a advice <<<"$(grep -oP '\x60\K-addext[^\x60]*' said | sed s/HOST/localhost/)"
self_signed "${advice[@]}"
kill -HUP "$server"
eventually abpir-client health --servers localhost:444 --ca own.pem
ok "a certificate from openssl req -x509 is named at both ends, and the advice makes one that works"

openssl req -x509 -newkey ed25519 -nodes -subj /CN=clients -keyout ca.key -out ca.pem 2>/dev/null
openssl req -newkey ed25519 -nodes -subj /CN=user -keyout user.key -out user.csr 2>/dev/null
sign() {
    openssl x509 -req -in user.csr -CA ca.pem -CAkey ca.key -out user.pem "$@" 2>/dev/null
}
as_user() {
    abpir-client health --servers localhost:445 --ca certs/ca.pem --cert user.pem --key user.key
}
serve_tls 127.0.0.1:445 certs/server-1.{pem,key} --tls-client-ca ca.pem
sign
exits 2 'version 1.*-extfile <\(echo basicConstraints=CA:FALSE\)' as_user
openssl s_client -connect localhost:445 -cert user.pem -key user.key </dev/null &>/dev/null || :
eventually grep "a client's certificate has X.509 version 1" 127.0.0.1:445.log
sign -extfile <(echo basicConstraints=CA:FALSE)
as_user
ok "a version 1 client certificate is named at both ends, and the advice makes one that works"

openssl pkey -in own.key -aes128 -passout pass:secret -out locked.key
openssl genrsa -out weak.key 1024
openssl x509 -in own.pem -outform der -out own.der
exits 2 'the key is encrypted' abpir-server --store none --tls-cert own.pem --tls-key locked.key
exits 2 'RSA of 2,048 bits' abpir-server --store none --tls-cert own.pem --tls-key weak.key
exits 2 'converts one from DER' abpir-server --store none --tls-cert own.der --tls-key own.key
ok "a key or a certificate that cannot be used is named before the store is opened"

mkdir manual
commands certificates.md except '' >manual/page.sh
(cd manual && bash -e page.sh)
serve_tls 127.0.0.1:446 manual/{cert,key}.pem --tls-client-ca manual/ca.pem
abpir-client health --servers 127.0.0.1:446 --ca manual/ca.pem --cert manual/client.pem --key manual/client.key
ok "the certificates of docs/certificates.md work"
