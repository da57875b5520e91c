package dev.opaline.stm.weaver;

import static org.objectweb.asm.Opcodes.INVOKESTATIC;

import java.util.Arrays;
import java.util.Set;
import java.util.regex.Pattern;
import org.objectweb.asm.Type;
import org.objectweb.asm.tree.MethodInsnNode;

/**
 * What the weaver knows of the methods that take or return arrays: the JDK's, and our libraries'.
 */
final class JdkCalls {
  private static final Set<String> READERS =
      Set.of(
          "addAll",
          "append",
          "copyValueOf",
          "decode",
          "encode",
          "encodeToString",
          "format",
          "formatted",
          "hash",
          "insert",
          "invoke",
          "join",
          "log",
          "newInstance",
          "of",
          "print",
          "printf",
          "println",
          "put",
          "update",
          "valueOf",
          "write",
          "writeBytes");

  private static final Set<String> COPYING_CONSTRUCTORS =
      Set.of("java/lang/String", "java/math/BigInteger");

  private static final Set<String> MAKERS =
      Set.of(
          "decode",
          "digest",
          "doFinal",
          "encode",
          "getAddress",
          "getAnnotations",
          "getConstructors",
          "getDeclaredAnnotations",
          "getDeclaredConstructors",
          "getDeclaredFields",
          "getDeclaredMethods",
          "getEnumConstants",
          "getFields",
          "getInterfaces",
          "getMethods",
          "getParameterTypes",
          "getStackTrace",
          "getSuppressed",
          "list",
          "listFiles",
          "readAllBytes",
          "readNBytes",
          "split",
          "splitWithDelimiters",
          "toArray",
          "toByteArray",
          "toChars",
          "toLongArray");

  private static final Pattern OURS =
      Pattern.compile(Names.LIBRARY + "((collections|sync|io|jdbc)/)?[^/]+");

  private JdkCalls() {}

  /**
   * Our libraries are not woven either. Of their methods, only {@code toArray} writes or makes one.
   */
  static boolean isOurs(MethodInsnNode call) {
    return call.owner.startsWith(Names.LIBRARY) && OURS.matcher(call.owner).matches();
  }

  /** Whether it is {@code toArray} with an array to fill. */
  static boolean fills(MethodInsnNode call) {
    return call.name.equals("toArray") && call.desc.startsWith("([");
  }

  /** Whether such a method neither changes nor keeps the arrays that it is given. */
  static boolean onlyReads(MethodInsnNode call) {
    if (isOurs(call)) {
      return !call.name.equals("toArray");
    }
    return call.name.equals("<init>")
        ? COPYING_CONSTRUCTORS.contains(call.owner)
        : READERS.contains(call.name)
            && !(call.name.endsWith("code")
                && call.desc.startsWith("([B[B")) // Base64, into an array
            && !(call.name.equals("update") && call.owner.startsWith("javax/crypto/"))
            && !(call.name.equals("invoke") && call.owner.startsWith("java/lang/invoke/"));
  }

  /**
   * If the method only reads a range of this array, and the offset comes next, the length's place;
   * or -1.
   */
  static int lengthParameter(MethodInsnNode call, int array) {
    if (isArraycopy(call.owner, call.name)) {
      return 4;
    }
    long integers =
        Arrays.stream(Type.getArgumentTypes(call.desc))
            .skip(array + 1L)
            .takeWhile(Type.INT_TYPE::equals)
            .count();
    return integers == 2 && onlyReads(call) ? array + 2 : -1;
  }

  /** Whether the result is surely a new array that nothing else refers to. */
  static boolean alwaysMakesArray(MethodInsnNode call) {
    return (call.owner.equals("java/lang/String") && call.desc.contains(")["))
        || (call.owner.equals("java/lang/reflect/Array") && call.name.equals("newInstance"));
  }

  /** Whether the contract of a JDK method of this name promises a new array. */
  static boolean promisesNewArray(MethodInsnNode call) {
    return MAKERS.contains(call.name) && call.desc.contains(")[") && !fills(call);
  }

  static boolean isArraysMethod(String owner, String name) {
    return owner.equals("java/util/Arrays")
        ? !name.equals("asList")
        : owner.equals("java/util/Objects") && name.equals("deepEquals");
  }

  /**
   * Whether its first parameter is an {@code Object}, of which it uses the elements if it has any.
   */
  static boolean takesArrayAsObject(MethodInsnNode call) {
    return call.desc.startsWith("(Ljava/lang/Object;")
        && (call.owner.equals("java/lang/reflect/Array")
            ? !call.name.equals("getLength")
            : call.owner.startsWith("java/io/Object")
                && (call.name.equals("writeObject") || call.name.equals("writeUnshared")));
  }

  static boolean isArraycopy(String owner, String name) {
    return owner.equals("java/lang/System") && name.equals("arraycopy");
  }

  static boolean isClone(MethodInsnNode call) {
    return call.getOpcode() != INVOKESTATIC
        && call.name.equals("clone")
        && (call.desc.startsWith("()L") || call.desc.startsWith("()["));
  }

  static boolean takesArray(String descriptor) {
    return descriptor.lastIndexOf('[', descriptor.indexOf(')')) >= 0;
  }

  static boolean isEnumValues(MethodInsnNode call) {
    return call.getOpcode() == INVOKESTATIC
        && call.name.equals("values")
        && call.desc.equals("()[L" + call.owner + ";");
  }
}
