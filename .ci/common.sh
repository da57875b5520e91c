# Sourced by the scripts in this folder.

# The modules that users get.
library=stm-core,stm-collections,stm-io,stm-store,stm-kotlin,stm-spring,opaline-spring-boot-starter,stm-weaver,opaline-maven-plugin

# Prints "<feature version> <home>" for each JDK from 17 on in the usual places, the oldest first.
installed_jdks() {
  local home
  for home in "${JAVA_HOME:-}" /usr/lib/jvm/* /opt/java/* "${HOME:-}"/.sdkman/candidates/java/* \
    /Library/Java/JavaVirtualMachines/*/Contents/Home \
    "$(dirname "$(dirname "$(readlink -f "$(command -v java)")")")"; do
    if [ -x "$home/bin/javac" ] && [ -f "$home/release" ]; then
      echo "$(sed -n 's/^JAVA_VERSION="\([0-9]*\).*/\1/p' "$home/release") $home"
    fi
  done | awk '$1 >= 17' | sort -n
}

# quietly COMMAND...: shows the command's output only if it fails.
quietly() {
  local output
  output=$("$@" 2>&1) || {
    printf '%s\nFailed: %s\n' "$output" "$*" >&2
    return 1
  }
}

# build_library GOAL...: builds those modules in the current folder, without their tests.
build_library() {
  quietly mvn -B -ntp --projects "$library" --also-make -Dmaven.test.skip "$@"
}
