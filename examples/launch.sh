# Sourced by the run scripts, which set $root to the checkout.

fail() {
  echo "$1" >&2
  exit 1
}

# is_current MODULE: whether the module was built here, and after the last change to what it needs.
is_current() {
  local target=$root/$1/target entries entry module
  [[ -f $target/launch.stamp && -f $target/launch.classpath ]] || return 1
  [[ $(<"$target/launch.stamp") == "$root" && ! $root/pom.xml -nt $target/launch.stamp ]] || return 1
  IFS=: read -ra entries <<<"$target/classes:$(<"$target/launch.classpath")"
  if [[ $1 != stm-store ]]; then entries+=("$root/stm-weaver/target/classes"); fi
  for entry in "${entries[@]}"; do
    [[ -e $entry ]] || return 1
    if [[ $entry == "$root"/*/target/* ]]; then
      module=${entry%/target/*}
      [[ -z $(find "$module/pom.xml" "$module/src/main" -newer "$target/launch.stamp") ]] || return 1
    fi
  done
}

# build MODULE: compiles the module and those that it needs. Maven is heard only if it fails.
build() {
  local target=$root/$1/target
  command -v mvn >/dev/null || fail "Maven is needed to build the $1: install it and put mvn on the PATH."
  echo "Building the $1..." >&2
  # Stamped before the build, so that a file saved during it counts as newer.
  rm -f "$target/launch.stamp"
  echo "$root" >"$target/launch.pending"
  if ! (cd "$root" && mvn --batch-mode --no-transfer-progress --projects "$1" --also-make \
    process-classes dependency:build-classpath -DincludeScope=runtime \
    -Dmdep.outputFile=target/launch.classpath) </dev/null >"$target/launch.log" 2>&1; then
    cat "$target/launch.log" >&2
    fail "The build failed."
  fi
  mv "$target/launch.pending" "$target/launch.stamp"
}

# launch MODULE JAVA_ARGUMENT...: replaces this shell by a JVM with the module on its class path.
launch() {
  local module=$1 target=$root/$1/target java=${JAVA_HOME:+$JAVA_HOME/bin/}java options
  shift
  command -v "$java" >/dev/null || fail "Cannot find $java: set JAVA_HOME to a JDK, 17 or later."
  if ! is_current "$module"; then
    mkdir -p "$target" "$root/target"
    (
      # Scripts started together take turns, since their builds write the same folders.
      if command -v flock >/dev/null; then flock 9; fi
      is_current "$module" || build "$module"
    ) 9>"$root/target/launch.lock"
  fi
  read -ra options <<<"${JAVA_OPTS:-}"
  exec "$java" ${options[@]+"${options[@]}"} -cp "$target/classes:$(<"$target/launch.classpath")" "$@"
}
