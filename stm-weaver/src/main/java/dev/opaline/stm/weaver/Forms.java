package dev.opaline.stm.weaver;

import java.util.HashMap;
import java.util.Map;
import java.util.function.Consumer;
import org.objectweb.asm.commons.CodeSizeEvaluator;
import org.objectweb.asm.tree.ClassNode;
import org.objectweb.asm.tree.MethodNode;

/**
 * The form in which each method of one class is woven. When a method turns out too large, the class
 * is woven again, with that method one step further down.
 */
final class Forms {
  /** HotSpot compiles no method of more than 8,000 bytes. A size is known only roughly here. */
  private static final int COMPILED = 7_900;

  /** From the fastest code to the shortest. */
  enum Form {
    FAST,
    /** Each access looks its context up by itself. */
    SHORT,
    /** And new arrays count as shared from the start. */
    SHORTEST,
    /** Only for a static initializer, which runs outside any block. */
    ARRAYS_AS_WRITTEN
  }

  private final Map<String, Form> byName = new HashMap<>();
  private final Consumer<String> warnings;
  private boolean outdated;

  Forms(Consumer<String> warnings) {
    this.warnings = warnings;
  }

  Form of(String method) {
    return byName.getOrDefault(method, Form.FAST);
  }

  /** Whether a form has changed since the last call. */
  boolean takeOutdated() {
    boolean was = outdated;
    outdated = false;
    return was;
  }

  /** Whether the JIT compilers take the method. A static initializer needs none. */
  static boolean isCompiled(MethodNode method) {
    CodeSizeEvaluator size = new CodeSizeEvaluator(null);
    method.instructions.accept(size);
    return size.getMinSize() <= COMPILED && !method.name.equals("<clinit>");
  }

  /** For a method that was {@linkplain #isCompiled compiled} before it was woven in this form. */
  void keepCompiled(ClassNode node, MethodNode method, Form form) {
    if (isCompiled(method)) {
      return;
    }
    if (form == Form.FAST) {
      byName.put(method.name, Form.SHORT);
      outdated = true;
    } else {
      warnings.accept(
          Names.show(node, method)
              + " grows too large for the JIT compiler, and will run many times slower; split it, or start the JVM with -XX:-DontCompileHugeMethods");
    }
  }

  /** For a method that has grown past the JVM's limit. */
  void shorten(ClassNode node, String method) {
    Form form = of(method);
    String shown = Names.show(node.name) + "." + method;
    if (form == Form.FAST || form == Form.SHORT) {
      byName.put(method, form == Form.FAST ? Form.SHORT : Form.SHORTEST);
    } else if (form == Form.SHORTEST && method.equals("<clinit>")) {
      byName.put(method, Form.ARRAYS_AS_WRITTEN);
      warnings.accept(
          shown
              + " is too large to be woven in full, so it must not use another class's transactional arrays");
    } else {
      throw new WeavingException(
          shown,
          "its code would grow past the JVM's limit of 64 KB; split it, or mark it @NotTransactional");
    }
  }
}
