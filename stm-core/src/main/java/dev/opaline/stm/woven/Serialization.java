package dev.opaline.stm.woven;

import dev.opaline.stm.engine.ObjectCell;
import dev.opaline.stm.engine.Transaction;
import java.lang.invoke.MethodHandleInfo;
import java.lang.invoke.SerializedLambda;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Where the JDK's serialization, which reads memory, meets woven code. */
public final class Serialization {
  private Serialization() {}

  /**
   * An object's own {@code writeObject} sees the block's writes, and the JDK's code for its fields
   * does not. So it is refused if the block has changed anything that the JDK would write.
   */
  public static void beforeWriteObject(Object object) {
    Transaction tx = Transaction.runningOrNull();
    if (tx == null || !tx.hasWrites()) {
      return;
    }
    for (Layout layout = Layout.nearest(object.getClass());
        layout != null;
        layout = Layout.nearest(layout.type.getSuperclass())) {
      for (Field field : layout.type.getDeclaredFields()) {
        if ((field.getModifiers() & (Modifier.STATIC | Modifier.TRANSIENT)) == 0
            && isChanged(tx, layout, field, object)) {
          throw new IllegalStateException(
              "This block has changed "
                  + layout.type.getName()
                  + "."
                  + field.getName()
                  + ", so the JDK's serialization would mix its committed value with what writeObject sees;"
                  + " serialize the object after the commit");
        }
      }
    }
  }

  private static boolean isChanged(Transaction tx, Layout layout, Field field, Object object) {
    WovenField woven = layout.field(field.getName());
    ObjectCell cell = woven == null ? null : layout.cellOf(object);
    if (woven != null && cell != null && cell.pending(tx, woven.index) != null) {
      return true;
    }
    try {
      return !field.getType().isPrimitive()
          && Elements.isWrittenAtAnyDepth(tx, layout.lookup.unreflectVarHandle(field).get(object));
    } catch (IllegalAccessException e) {
      throw new LinkageError(field.toString(), e);
    }
  }

  /**
   * The form that the class's compiler knows, of a method reference that goes through a bridge.
   *
   * @param target the kind, class, name and descriptor of the method behind the bridge
   */
  public static SerializedLambda withoutBridge(
      SerializedLambda form, Class<?> capturer, String bridge, String target) {
    if (form.getImplMethodKind() != MethodHandleInfo.REF_invokeStatic
        || !form.getImplMethodName().equals(bridge)) {
      return form;
    }
    String[] parts = target.split(";", 4); // only the descriptor holds semicolons
    @Nullable Object[] captured = new Object[form.getCapturedArgCount()];
    Arrays.setAll(captured, form::getCapturedArg);
    return new SerializedLambda(
        capturer,
        form.getFunctionalInterfaceClass(),
        form.getFunctionalInterfaceMethodName(),
        form.getFunctionalInterfaceMethodSignature(),
        Integer.parseInt(parts[0]),
        parts[1],
        parts[2],
        parts[3],
        form.getInstantiatedMethodType(),
        captured);
  }
}
